"""The counties of the United States whose codes have changed."""

# From the Census Bureau's "Substantial Changes to Counties and County Equivalent Entities". Each code has
# the one that holds its land on the map, which is of 2017. A county that was divided before then has none.
COUNTY_CHANGES = {
    "02063": ("02261", "Chugach, part of Valdez-Cordova until 2019"),
    "02066": ("02261", "Copper River, part of Valdez-Cordova until 2019"),
    "02140": ("02188", "Kobuk, now Northwest Arctic"),
    "02201": ("02198", "Prince of Wales-Outer Ketchikan, now for the most part Prince of Wales-Hyder"),
    "02270": ("02158", "Wade Hampton, renamed Kusilvak"),
    "12025": ("12086", "Dade, renamed Miami-Dade"),
    "29193": ("29186", "Ste. Genevieve, recoded"),
    "32025": ("32510", "Ormsby, merged with Carson City"),
    "46113": ("46102", "Shannon, renamed Oglala Lakota"),
    "46131": ("46071", "Washabaugh, merged into Jackson"),
    "51123": ("51800", "Nansemond, merged into Suffolk"),
    "51515": ("51019", "Bedford city, merged into Bedford County"),
    "51560": ("51005", "Clifton Forge, merged into Alleghany"),
    "51780": ("51083", "South Boston, merged into Halifax"),
}

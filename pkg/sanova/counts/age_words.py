"""The words that may stand beside the numbers of an age. A label with any other is not read as years."""

import re

_YEARS = (
    "y yo yr yrs year years age ages aged an ans âge âgés año años ano anos edad idade anno "
    "anni età any anys jahr jahre jahren alter jährige jaar jaren leeftijd år ar ár ára "
    "alder ålder v vuotta vuotiaat vuotias rok roku roky roků rokov lat lata let leta "
    "évesek éves év ani godina godine metai metų gadi aastat yaş tahun tuổi лет год года г "
    "років роки рік години година ετών έτη έτους سنة سنوات שנים ป 歳 才 岁 歲 세"
)
_LIMITS = (
    "to through thru and or up under over above below less fewer more than older younger "
    "old plus at least most from between of the inf infinity u lt le gt ge gte lte open a "
    "al à de del d y e i et ou o moins más mas menos menor menores mayor mayores mais meno "
    "di più piu oltre fino da bis unter über ueber und oder mehr älter aelter ab von tot en "
    "ouder meer jonger dan og och eller derover eldre äldre mer til till yli alle ja do od "
    "więcej powyżej poniżej až více viac și si peste sub és felett alatt ve üzeri до от и "
    "старше более моложе менее і та και άνω έως κάτω 以 上 下 未 満 满 及 至 到 이 상 하 미 만"
)
# These say nothing of the unit, so a lone number beside one is a code, as in "Group 7".
_GROUPS = (
    "group groups grp band class cat category agegroup agegrp agegp agecat ageband grupo groupe gruppe x t "
    "pop population people persons total male males female females men women deaths cases"
)
_SHORTER = re.compile(
    r"(?<![^\W\d_])(days?|d|weeks?|wks?|w|months?|mos?|mths?|mnths?|hours?|hrs?|h|minutes?|mes(es|i|e)?|mois"
    r"|monate?n?|maand(en)?|måned(er)?|d[ií]as?|jours?|tagen?|giorni|semanas?|semaines?|wochen?|мес\w*|дн\w*)"
    r"(?![^\W\d_]|['’])|[月日週天]|개월|周(?![岁歲])"
)
_MONTHS = re.compile(r"(?<![^\W\d_])(months?|mos?|mths?|meses|mesi|mois|monaten?|maanden)\b\.?")
_YEAR_WORDS, _GROUP_WORDS = set(_YEARS.split()), set(_GROUPS.split())
_KNOWN = _YEAR_WORDS | set(_LIMITS.split())


def in_years(text: str, *, is_range: bool) -> bool:
    """Whether the numbers of a lower-case label are certainly years.

    Beside one number and a word for years, other words are allowed: they mean "under" or "and over".
    """
    # A letter before a range is a sex, as in m0_4, and before a lone number it makes a code.
    text = re.sub(r"^[mf]_?(?=\d)", "", text) if is_range else text
    if _SHORTER.search(text) or re.fullmatch(r"[a-tv-xz]\d+", text):
        return False
    spaced = re.sub("([\u3000-\ud7ff])", r" \1 ", re.sub("周(?=[岁歲])|t/m", " ", text))
    words = set(re.findall(r"[^\W\d_]+", spaced))
    unknown = words - _KNOWN - (_GROUP_WORDS if is_range else set())
    has_unit = bool(words & _YEAR_WORDS - {"age", "ages", "y"}) and not words & _GROUP_WORDS
    return not unknown or (has_unit and len(re.findall(r"\d+", text)) == 1)


def months_as_years(text: str) -> str:
    """A label in months, such as "12-23 months", in years if it is whole ones. Any other is left as it is."""
    bare = _MONTHS.sub("", text).strip()
    if bare == text:
        return text
    if (found := re.fullmatch(r"(\d+) ?(?:-|–|to|a|à|bis) ?(\d+)", bare)) and int(found[1]) % 12 == 0:
        first, (after, rest) = int(found[1]) // 12, divmod(int(found[2]) + 1, 12)
        return text if rest else f"{first}-{after - 1} years"
    if (found := re.fullmatch(r"(<|under|less than) ?(\d+)", bare)) and int(found[2]) % 12 == 0:
        return f"<{int(found[2]) // 12} years"
    return text

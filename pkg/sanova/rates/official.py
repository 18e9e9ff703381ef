"""The official standard populations."""

from typing import NamedTuple


class Official(NamedTuple):
    """`starts` holds the first year of each age group. The last group has no end."""

    title: str
    starts: tuple[int, ...]
    population: tuple[int, ...]


# fmt: off
OFFICIAL = {
    # Day (1996), US Census Bureau, Current Population Reports P25-1130, in single years as SEER gives it.
    "us2000": Official(
        "the US 2000 standard population",
        tuple(range(86)),
        (
            3794901, 3758562, 3773025, 3791001, 3869031, 3896081, 3917855, 3978143, 3903983, 4223778,
            4230322, 4027959, 3941299, 3923270, 3933929, 3952423, 3853629, 4012263, 3936904, 4064299,
            4037599, 3764802, 3555718, 3489233, 3409873, 3421099, 3328203, 3434987, 3450602, 4087176,
            3999004, 3810183, 3774385, 3840938, 4086860, 4288078, 4349620, 4469476, 4290207, 4782575,
            4666685, 4493582, 4487560, 4424004, 4407398, 4268017, 4033859, 3958468, 3681489, 3863960,
            3720935, 3504329, 3475657, 3754218, 2769220, 2749739, 2786795, 2947472, 2404462, 2418766,
            2259141, 2179759, 2132873, 2030730, 2051769, 2033933, 1862107, 1849893, 1788769, 1875238,
            1843087, 1784744, 1802080, 1674285, 1621378, 1610943, 1530137, 1450062, 1456186, 1367231,
            1172978, 1065672, 963587, 890893, 807104, 4259173,
        ),
    ),
    # The US standard million of 1940, in the eleven groups of NCHS (Curtin and Klein 1995).
    "us1940": Official(
        "the US 1940 standard population",
        (0, 1, *range(5, 95, 10)),
        (15343, 64718, 170355, 181677, 162066, 139237, 117811, 80294, 48426, 17303, 2770),
    ),
    # Eurostat (2013), Revision of the European Standard Population.
    "esp2013": Official(
        "the European Standard Population of 2013",
        (0, 1, *range(5, 100, 5)),
        (
            1000, 4000, 5500, 5500, 5500, 6000, 6000, 6500, 7000, 7000, 7000, 7000, 6500, 6000, 5500, 5000,
            4000, 2500, 1500, 800, 200,
        ),
    ),
    # Waterhouse and others (1976), Cancer Incidence in Five Continents, volume III.
    "esp1976": Official(
        "the European Standard Population of 1976",
        tuple(range(0, 90, 5)),
        (
            8000, 7000, 7000, 7000, 7000, 7000, 7000, 7000, 7000, 7000, 7000, 6000, 5000, 4000, 3000, 2000,
            1000, 1000,
        ),
    ),
    # Ahmad and others (2001), WHO GPE Discussion Paper 31, as SEER's standard million.
    "who2000": Official(
        "the WHO World Standard Population",
        tuple(range(0, 90, 5)),
        (
            88569, 86870, 85970, 84670, 82171, 79272, 76073, 71475, 65877, 60379, 53681, 45484, 37187,
            29590, 22092, 15195, 9097, 6348,
        ),
    ),
    # Segi (1960), Cancer Mortality for Selected Sites in 24 Countries.
    "segi1960": Official(
        "Segi's world standard population",
        tuple(range(0, 90, 5)),
        (
            12000, 10000, 9000, 9000, 8000, 8000, 6000, 6000, 6000, 6000, 5000, 4000, 4000, 3000, 2000,
            1000, 500, 500,
        ),
    ),
    # Statistics Canada, the population on 1 July 1991, as the Canadian Cancer Registry gives it.
    "canada1991": Official(
        "the Canadian standard population of 1991",
        tuple(range(0, 90, 5)),
        (
            1953346, 1953045, 1913115, 1926090, 2109452, 2529239, 2598289, 2344872, 2138891, 1674153,
            1339902, 1238441, 1190217, 1084588, 834024, 622221, 382303, 287877,
        ),
    ),
    # Statistics Canada, final postcensal estimates for 1 July 2011, as SEER gives them.
    "canada2011": Official(
        "the Canadian standard population of 2011",
        (0, 1, *range(5, 90, 5)),
        (
            376321, 1522743, 1810433, 1918164, 2238952, 2354354, 2369841, 2327955, 2273087, 2385918,
            2719909, 2691260, 2353090, 2050443, 1532940, 1153822, 919338, 701140, 643070,
        ),
    ),
    # The Australian Bureau of Statistics' standard, as the R package actepir has it.
    "australia2001": Official(
        "the Australian standard population of 2001",
        tuple(range(0, 90, 5)),
        (
            1282357, 1351664, 1353177, 1352745, 1302412, 1407081, 1466615, 1492204, 1479257, 1358594,
            1300777, 1008799, 822024, 682513, 638380, 519356, 330050, 265235,
        ),
    ),
}
# fmt: on

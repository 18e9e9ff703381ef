"""The data that ship with the package. `spatial_data/README.md` gives their sources and licences."""

from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from sanova.errors import require_choice
from sanova.files import shipped
from sanova.geography.areas import Areas

__all__ = ["barley", "minnesota", "north_carolina", "rails", "shapefile", "simulated_deaths"]

_SHAPEFILES = {"north_carolina": "sids.shp", "minnesota": "counties.shp"}
# Each period with the suffix of its columns in the shapefile.
_SIDS_PERIODS = {"1974-78": "74", "1979-84": "79"}
# Each age group with its share of the people, and its yearly deaths for each 100,000 of them.
_SIMULATED_AGES = {
    "0-44": (0.57, 15),
    "45-54": (0.13, 110),
    "55-64": (0.13, 260),
    "65-74": (0.09, 560),
    "75-84": (0.055, 1500),
    "85+": (0.025, 5000),
}
_ALL_CAUSES = {
    "0": (0.012, 500),
    "1-4": (0.05, 22),
    "5-14": (0.13, 12),
    "15-24": (0.13, 60),
    "25-34": (0.13, 95),
    "35-44": (0.118, 160),
    "45-54": (0.13, 340),
    "55-64": (0.13, 750),
    "65-74": (0.09, 1700),
    "75-84": (0.055, 4500),
    "85+": (0.025, 14_500),
}


def shapefile(name: Literal["north_carolina", "minnesota"]) -> Path:
    """The path of a bundled shapefile. Both have the columns FIPS and NAME."""
    require_choice("name", name, _SHAPEFILES)
    return shipped("spatial_data") / name / _SHAPEFILES[name]


def north_carolina() -> tuple[pd.DataFrame, Areas]:
    """Sudden infant deaths in North Carolina's 100 counties, 1974-78 and 1979-84 (Cressie 1991).

    Returns:
        The counts and the map. The counts have a row for each county and period: `fips`, `county`,
        `period`, `deaths`, `births` and `nonwhite`, the share of births recorded as non-white.
    """
    import geopandas

    counties = geopandas.read_file(shapefile("north_carolina")).sort_values("FIPS")
    periods = [
        pd.DataFrame(
            {
                "fips": counties["FIPS"],
                "county": counties["NAME"],
                "period": period,
                "deaths": counties[f"SID{suffix}"].astype(int),
                "births": counties[f"BIR{suffix}"].astype(int),
                "nonwhite": counties[f"NWBIR{suffix}"] / counties[f"BIR{suffix}"],
            }
        )
        for period, suffix in _SIDS_PERIODS.items()
    ]
    counts = pd.concat(periods, ignore_index=True)
    counts["period"] = pd.Categorical(counts["period"], categories=list(_SIDS_PERIODS), ordered=True)
    return counts, Areas.from_geodataframe(counties, id="FIPS", name="NAME")


def minnesota() -> Areas:
    """Minnesota's 87 counties by FIPS code, with queen neighbours."""
    return Areas.from_file(shapefile("minnesota"), id="FIPS", name="NAME")


def simulated_deaths(*, all_causes: bool = False) -> tuple[pd.DataFrame, Areas]:
    """Simulated deaths by age, sex and year in Minnesota's 87 counties. The populations are made up too.

    Rates rise towards the north, most of all among the young; are half as high again for men; and fall by
    2% a year, but for the south-west, where they rise. Rural counties are older.

    Args:
        all_causes: Give all deaths, in the eleven age groups of a life table. Otherwise they are of one
            cause.

    Returns:
        The counts and the map. The counts have `fips`, `county`, `age`, `sex`, `year`, `deaths` and
        `population`, for 2015 to 2020.
    """
    areas, generator = minnesota(), np.random.default_rng(2015)
    ages = _ALL_CAUSES if all_causes else _SIMULATED_AGES
    levels = [areas.ids, list(ages), ["female", "male"], range(2015, 2021)]
    rows = pd.MultiIndex.from_product(levels, names=["fips", "age", "sex", "year"])
    age, male, year = rows.codes[1:]
    county = pd.Index(areas.ids).get_indexer(rows.get_level_values("fips"))
    centres = areas.layout.centres()
    east, north = ((centres - centres.mean(axis=0)) / centres.std(axis=0)).T
    city = np.exp(-((east - 0.9) ** 2) / 0.3 - (north + 0.3) ** 2 / 0.15)
    shares, rates = np.array(list(ages.values())).T
    size = generator.lognormal(np.log(15_000) + 3.3 * city, 0.6)
    stage = age * 5 / (len(ages) - 1)
    people = np.round(size[county] / 2 * shares[age] * np.exp(0.1 * (stage - 1) * (0.5 - city[county])))
    level = 0.13 * north - 0.2 * city + generator.normal(0, 0.06, len(areas))
    slope = -0.02 + 0.07 * np.exp(-((east + 1.2) ** 2) - (north + 1) ** 2)
    risk = np.exp(level[county] * (1.8 - 0.25 * stage) + slope[county] * (year - 2.5)) * (0.8 + 0.4 * male)
    deaths = rows.to_frame(index=False).assign(
        deaths=generator.poisson(people * risk * rates[age] / 100_000), population=people.astype(int)
    )
    deaths.insert(1, "county", np.array(areas.names)[county])
    deaths.attrs["notes"] = ("These deaths and populations are simulated. They describe no real place.",)
    return deaths, areas


def barley() -> pd.DataFrame:
    """Yields of five varieties of barley at six locations in two years (Immer, Hayes and Powers 1934).

    The columns are `yield`, `variety`, `location` and `year`. The year is text, so it is a factor.
    """
    return pd.read_csv(shipped("spatial_data") / "barley.csv", dtype={"year": str})


def rails() -> pd.DataFrame:
    """Three travel times of an ultrasonic wave in each of six rails (Pinheiro and Bates 2000).

    `rail` is text, so it is a factor. `travel` is in nanoseconds, less 36,100.
    """
    return pd.read_csv(shipped("spatial_data") / "rails.csv", dtype={"rail": str, "travel": float})

"""Simulated national tables: real county shapes and populations, with patterns in space, age and time."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import splu

from benchmarks.problems import MINNESOTA_TAU
from replications.data import real_data
from sanova.geography.areas import Areas
from sanova.sampler.arrays import Floats
from sanova.sampler.structure import adjacency_matrix
from sanova.simulate.maps import disease_map

# Roughly heart disease: each age's share of all people, and its yearly deaths in 100,000.
AGES = {
    "35-44": (0.13, 27),
    "45-54": (0.14, 85),
    "55-64": (0.12, 195),
    "65-74": (0.08, 430),
    "75-84": (0.045, 1200),
    "85+": (0.018, 4300),
}
# The export's populations are women's years of life over 18 years.
_PEOPLE_PER_WONDER_YEAR = 2 / 18


def county_people(areas: Areas) -> Floats:
    export = real_data("exports/cdc_wonder_breast_cancer_county_1999_2016.txt")
    wonder = pd.read_csv(export, sep="\t", dtype=str).dropna(subset="County Code").set_index("County Code")
    years = pd.to_numeric(wonder["Population"], errors="coerce").reindex(list(areas.ids))
    return np.asarray(years.fillna(years.median()) * _PEOPLE_PER_WONDER_YEAR)


def deaths(areas: Areas, people: Floats, periods: int = 20, seed: int = 1) -> pd.DataFrame:
    """By area, age, sex and year. The truth is not drawn from sanova's prior: it has its own shapes."""
    generator, count = np.random.default_rng(seed), len(areas.ids)
    adjacency = adjacency_matrix(count, areas.edges)
    smoother = splu(sparse.csc_array(sparse.diags_array(adjacency.sum(axis=1) + 0.3) - adjacency))

    def pattern(smooth: float, rough: float) -> Floats:
        field = smoother.solve(generator.normal(size=count))
        field *= smooth / field[adjacency.sum(axis=1) > 0].std() * np.where(adjacency.sum(axis=1) > 0, 1, 0.1)
        return np.asarray(field + rough * generator.normal(size=count))[:, None, None, None]

    share, rate = np.array(list(AGES.values())).T[:, :, None, None]
    youth, male = np.linspace(1, 0, len(AGES))[:, None, None], np.array([-0.5, 0.5])[:, None]
    time, level = np.linspace(-0.5, 0.5, periods), pattern(0.15, 0.07)
    log_rate = np.log(rate / 1e5) + male * (0.2 + 0.7 * youth) - (0.6 - 0.3 * youth) * time + 0.5 * time**2
    log_rate = (
        log_rate + level * (0.7 + 1.5 * youth) + pattern(0.1, 0.06) * youth**2 + pattern(0.04, 0.03) * male
    )
    log_rate += pattern(0.12, 0.1) * time + pattern(0.06, 0.04) * time * (youth - 0.3)
    log_rate += np.cumsum(np.concatenate([pattern(0.008, 0.012) for _ in time], axis=3), axis=3)
    log_rate += 0.03 * generator.normal(size=log_rate.shape)
    growth = pattern(0.1, 0.1) * time + pattern(0.15, 0.15) * (0.5 - youth) + 0 * male
    population = np.round(people[:, None, None, None] * share / 2 * np.exp(growth)).astype(int)
    cells = pd.MultiIndex.from_product(
        [areas.ids, AGES, ["female", "male"], 2000 + np.arange(periods)], names=["fips", "age", "sex", "year"]
    )
    cases = generator.poisson(population * np.exp(log_rate))
    return pd.DataFrame({"deaths": cases.ravel(), "population": population.ravel()}, cells).reset_index()


def suppressed(table: pd.DataFrame) -> pd.DataFrame:
    """With counts of 1 to 9 hidden."""
    return table.assign(deaths=table["deaths"].astype(str).mask(table["deaths"].between(1, 9), "Suppressed"))


def three_cancers(areas: Areas) -> pd.DataFrame:
    """As common and as smooth as Minnesota's, with the columns of its file."""
    minnesota = pd.read_csv(real_data("minnesota_3cancer/counts.csv")).groupby("disease")
    rates = (minnesota["observed"].sum() / minnesota["population"].sum()).sort_values(ascending=False)
    expected = pd.DataFrame(np.outer(county_people(areas), rates), list(areas.ids), list(rates.index))
    table = disease_map(areas, expected, tau=MINNESOTA_TAU, seed=1)
    return table.drop(columns="relative_risk").rename(columns={"area": "id", "cases": "observed"})

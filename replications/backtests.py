"""Projections from `baseline=` against the counts that followed, from one step to five years ahead.

Each series is cut at several points. The figures are for the cases of each area, and of the whole map, in
each later year; for the Swiss weeks, in each later week. The rivals are the mean of each cell's last three
years, and a quasi-Poisson line for each area on the counts that the whole map's rates by age and group would
give it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from replications.harness import Study
from replications.held_out.rate_methods import Floats
from replications.held_out.splits import read_set, short_run
from sanova.models.rates.api import smooth_rates

_RECENT_YEARS, _NEWTON_STEPS, _WEEKS = 3, 25, 52


class Series(NamedTuple):
    folder: str
    roles: dict[str, Any]
    last_year: int
    ends: tuple[int, ...]  # of the baselines


_BY_AGE = {"age": "age", "by": "sex", "time": "year"}
SERIES = {
    "Italy": Series("italy_age_sex_years", _BY_AGE, 2019, (2016, 2017, 2018)),
    "Denmark": Series("denmark_age_sex_years", _BY_AGE, 2019, (2014, 2015, 2016, 2017, 2018)),
    "Ohio": Series(
        "ohio_lung_years", {"by": ["sex", "race"], "time": "year"}, 1988, tuple(range(1974, 1987, 2))
    ),
    "Michigan": Series(
        "michigan_heart_age_years", {"age": "age", "time": "year"}, 1988, tuple(range(1983, 1988))
    ),
    "Switzerland, weeks": Series("switzerland_weeks", _BY_AGE | {"time": "week"}, 2019, (2017, 2018)),
}
HORIZON = 5


@dataclass(frozen=True)
class Backtest:
    """Errors are sums of squared errors over the count, as ratios to the rival's."""

    data: str
    unit: str
    forecasts: int
    held: float
    over_line: float
    over_recent_mean: float


def _line(cases: Floats, expected: Floats, design: Floats, fitted: int) -> Floats:
    """(area, later period), by Newton's method for all areas at once. Dispersion moves no estimate."""
    weights, past = np.zeros((len(cases), design.shape[1])), design[:fitted]
    for _ in range(_NEWTON_STEPS):
        mean = expected[:, :fitted] * np.exp(weights @ past.T)
        # The ridge only keeps an area without cases finite.
        information = np.einsum("at,ti,tj->aij", mean, past, past) + 0.01 * np.eye(past.shape[1])
        score = (cases[:, :fitted] - mean) @ past - 0.01 * weights
        weights += np.linalg.solve(information, score[..., None])[..., 0]
    return np.asarray(expected[:, fitted:] * np.exp(weights @ design[fitted:].T))


def _rivals(cases: Floats, people: Floats, times: Floats, fitted: int, weekly: bool) -> dict[str, Floats]:
    """The grids are (area, stratum, period)."""
    usual = cases[..., :fitted].sum(axis=(0, 2)) / people[..., :fitted].sum(axis=(0, 2))
    waves = [wave(2 * np.pi * order * times) for order in (1, 2) for wave in (np.sin, np.cos)] * weekly
    design = np.column_stack([np.ones(len(times)), times - times[:fitted].mean(), *waves])
    # Each later period's own weeks of the year, in the last three years.
    recent = (times[:fitted, None] > times[fitted - 1] - _RECENT_YEARS + 1e-6) & (
        np.abs((times[:fitted, None] - times[fitted:] + 0.5) % 1 - 0.5) < 0.51 / _WEEKS
    )
    mean_rate = cases[..., :fitted] @ recent / np.maximum(people[..., :fitted] @ recent, 1e-9)
    line = _line(cases.sum(axis=1), np.einsum("ast,s->at", people, usual), design, fitted)
    return {"line": line, "recent_mean": (mean_rate * people[..., fitted:]).sum(axis=1)}


def one_cut(name: str, end: int, seed: int) -> pd.DataFrame:
    series, generator = SERIES[name], np.random.default_rng(seed)
    rows, areas = read_set(series.folder)
    year = rows[series.roles["time"]].astype(str).str[:4].astype(int)
    rows = rows[year <= min(end + HORIZON, series.last_year)]
    roles = {"area": "id", "cases": "observed", "population": "population", **series.roles}
    with short_run(generator) as run:
        fit = smooth_rates(rows, areas, **roles, baseline=(int(year.min()), end), **run)
    table, fitted = fit.table, fit.table.baseline_periods
    assert table.times is not None and fitted is not None
    cases, people = (
        np.nan_to_num(grid).reshape(len(areas.ids), -1, len(table.times))
        for grid in (table.low, table.population)
    )
    rates = fit.posterior["rate"][0].to_numpy().reshape(-1, *cases.shape)
    means = (rates * people)[..., fitted:].sum(axis=2)
    guesses = {
        "ours": np.median(means, axis=0),
        **_rivals(cases, people, table.times, fitted, "week" in rows),
    }
    simulated, actual, found = generator.poisson(means), cases[..., fitted:].sum(axis=1), []
    for unit, total in (("Areas", np.asarray), ("Whole map", lambda grid: grid.sum(axis=-2))):
        below, tied = (
            (total(simulated) < total(actual)).sum(axis=0),
            (total(simulated) == total(actual)).sum(axis=0),
        )
        rank = (below + (tied + 1) * generator.random(below.shape)) / (len(simulated) + 1)
        errors = {
            name: ((total(guess) - total(actual)) ** 2 / (total(actual) + 1)).sum()
            for name, guess in guesses.items()
        }
        found.append(
            {"unit": unit, "forecasts": rank.size, "held": (np.abs(rank - 0.5) <= 0.475).sum(), **errors}
        )
    return pd.DataFrame(found)


def run(study: Study) -> Iterator[Backtest]:
    cuts = (
        [("Michigan", 1986)] if study.quick else [(name, end) for name in SERIES for end in SERIES[name].ends]
    )
    table = study.replicate(
        one_cut, {cut: {"name": cut[0], "end": cut[1]} for cut in cuts}, 1, names=["data", "end"]
    )
    for (name, unit), rows in table.groupby(["data", "unit"], sort=False):
        own = rows[["forecasts", "held", "ours", "line", "recent_mean"]].sum()
        ratios = (own["ours"] / own[rival] for rival in ("line", "recent_mean"))
        yield Backtest(str(name), str(unit), int(own["forecasts"]), own["held"] / own["forecasts"], *ratios)

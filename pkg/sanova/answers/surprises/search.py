"""The search of a table for surprises. It sees the counts and the map, and nothing of any model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sanova.answers.surprises.departures import Bounded, Comparisons, Departures, departures
from sanova.counts.table import CountTable, Grid
from sanova.mcmc.threads import in_threads
from sanova.rates.expected import at_map_rates, likely_counts

# The weight of a period or age in another's baseline falls by a factor of e over this many steps, or
# over this share of a long series, so that one week of a wave is not set against the rest of the wave.
_REACH, _REACH_SHARE = 3.0, 1 / 6
# The weight that a wild period keeps in the baselines of the others.
_WILD_WEIGHT = 0.01
# A step has at least this many periods on either side.
_SHORTEST = 2
_ROUNDS = 3
# Stands for a bound that is infinite.
_MOST_CASES = 1e9
# An area's baseline is the whole map, which is so many times larger that it has no noise of its own.
_NOISELESS = 1e4


@dataclass(frozen=True)
class Surprise:
    """Some cells of one area and one disease.

    Attributes:
        kind: "area", "step", or the dimension of which it is one level.
        area: Its position.
        disease: Its position; 0 in a table that has none.
        level: The position of its level, or of a step's first period.
        expected: What the rest predict.
        log_p: The log of its p-value.
        score: The same, multiplied first by the number of tests that it stands among.
    """

    kind: str
    area: int
    disease: int
    level: int
    expected: float
    log_p: float
    score: float

    @property
    def dim(self) -> str:
        return "period" if self.kind == "step" else self.kind

    def cells(self, dims: tuple[str, ...]) -> tuple[slice, ...]:
        """Where it lies in a grid with these dimensions."""
        first = {self.dim: self.level, "area": self.area, "disease": self.disease}
        return tuple(
            slice(first[dim], None if dim == "period" and self.kind == "step" else first[dim] + 1)
            if dim in first
            else slice(None)
            for dim in dims
        )


def search(table: CountTable, adjacency: sparse.csr_array | None, fdr: float) -> list[Surprise]:
    """The surprises at this false discovery rate, the surest first.

    One outlying period makes its area's others look odd, and its area too. So each round takes only the
    clearest departure within an area, and sets those cells aside before the next.
    """
    diseases = list(_diseases(table, adjacency))
    found: list[Surprise] = []
    candidates = {each: each.candidates() for each in diseases}
    for _ in range(_ROUNDS):
        bar = _bar(
            [*found, *(one for each in candidates.values() for one in _clearest(each, np.log(fdr)))], fdr
        )
        taken = {each: _clearest(candidates[each], bar) for each in diseases}
        taken = {each: [one for one in some if one.kind != "area"] for each, some in taken.items()}
        for each, some in taken.items():
            if some:
                found += some
                each.set_aside(some)
                candidates[each] = each.candidates()
    # What is left after the last round is listed as it stands, as in a wave that lasts for many weeks.
    found += [one for each in candidates.values() for one, _ in each if one.kind != "step"]
    bar = _bar(found, fdr)
    return sorted((one for one in found if one.score <= bar), key=lambda one: one.log_p)


Candidates = list[tuple[Surprise, float]]


def _clearest(candidates: Candidates, bar: float) -> list[Surprise]:
    """Of those that pass, each area as a whole, and the one within it that has the largest deviate."""
    passing = sorted((each for each in candidates if each[0].score <= bar), key=lambda each: each[1])
    return list({(one.area, one.kind == "area"): one for one, _ in passing}.values())


def _bar(surprises: list[Surprise], fdr: float) -> float:
    """The largest score that the rule of Benjamini and Hochberg lets through."""
    scores = np.sort([one.score for one in surprises])
    passing = np.flatnonzero(scores <= np.log(fdr * np.arange(1, len(scores) + 1)))
    return float(np.log(fdr * (passing[-1] + 1 if len(passing) else 1)))


def _diseases(table: CountTable, adjacency: sparse.csr_array | None) -> Iterator["_Disease"]:
    cases, people = likely_counts(table)
    low, high = (np.where(people > 0, np.minimum(each, _MOST_CASES), 0) for each in (table.low, table.high))
    grids = [
        low,
        cases,
        high,
        people,
        *(np.broadcast_to(each.values, table.shape) for each in table.covariates),
    ]
    dims, count = tuple(dim for dim in table.dims if dim != "disease"), len(table.labels.get("disease", "-"))
    for at in range(count if table.shape[0] > 1 else 0):
        own = [
            grid.take(at, table.dims.index("disease")) if "disease" in table.dims else grid for grid in grids
        ]
        if own[1].any():
            yield _Disease(at, count, dims, Bounded(*own[:3]), own[3], own[4:], adjacency)


class _Disease:
    def __init__(
        self,
        position: int,
        diseases: int,
        dims: tuple[str, ...],
        cases: Bounded,
        people: Grid,
        covariates: list[Grid],
        adjacency: sparse.csr_array | None,
    ) -> None:
        self._position, self._dims, self._cases, self._people = position, dims, cases, people
        self._covariates, self._adjacency = covariates, adjacency
        self._used: NDArray[np.bool_] = people > 0
        self._taken = np.full(len(people), "", dtype=object)
        levels = {dim: int(self._along(self._used, dim).any(axis=0).sum()) for dim in dims[1:]}
        self._kinds = [dim for dim, count in levels.items() if count > 1]
        self._kinds += ["step"] * (levels.get("period", 0) >= 2 * _SHORTEST)
        # Each kind of surprise in each disease has an equal share of the false alarms.
        self._families = diseases * (1 + len(self._kinds))

    def set_aside(self, surprises: list[Surprise]) -> None:
        for one in surprises:
            self._used[one.cells(self._dims)] = False
            self._taken[one.area] = one.dim

    def candidates(self) -> Candidates:
        """The units that are at all unusual, each with the size of its deviate."""
        expected = at_map_rates(self._cases.likely, self._people, self._used)
        sizes = self._along(expected, "area")[:, 0]
        if not sizes.any():
            return []
        whole = self._of_areas(expected, self._people > 0, sizes)
        if (self._used != (self._people > 0)).any():
            # An area is listed only if it is unusual apart from what has been listed within it.
            rest = self._of_areas(expected, self._used, sizes)
            whole = whole._replace(log_p=np.maximum(whole.log_p, rest.log_p))
        within = in_threads(lambda at: self._of_kind(self._kinds[at], expected, sizes), len(self._kinds))
        return [*self._listed("area", whole), *(one for some in within for one in some)]

    def _of_kind(self, kind: str, expected: Grid, sizes: Grid) -> Candidates:
        found = self._within(kind, expected, sizes)
        if found.is_wild.any():
            found = self._within(kind, expected, sizes, np.where(found.is_wild, _WILD_WEIGHT, 1))
        return self._listed(kind, found)

    def _along(self, grid: NDArray[np.floating | np.bool_], dim: str) -> Grid:
        """Added up to (area, level)."""
        others = tuple(at for at, name in enumerate(self._dims) if name not in ("area", dim))
        return np.asarray(grid.sum(axis=others), dtype=float).reshape(len(grid), -1)

    def _of_areas(self, expected: Grid, used: NDArray[np.bool_], sizes: Grid) -> Departures:
        cases = Bounded(*(self._along(each * used, "area") for each in self._cases))
        total = self._along(expected * used, "area")
        baseline = _NOISELESS * np.maximum(total, cases.likely + 1)
        means = [
            self._along(each * expected * used, "area") / np.maximum(total, 1e-300)
            for each in self._covariates
        ]
        seen = total > 0
        scaled = [(each - each[seen].mean()) / each[seen].std() for each in means if _varies(each[seen])]
        units = Comparisons(cases, total, Bounded(baseline, baseline, baseline), baseline)
        return departures(units, sizes, self._adjacency, np.stack(scaled, axis=-1) if scaled else None)

    def _within(self, kind: str, expected: Grid, sizes: Grid, trust: Grid | None = None) -> Departures:
        dim = "period" if kind == "step" else kind
        *counts, means = (self._along(each * self._used, dim) for each in (*self._cases, expected))
        level, other = np.indices((means.shape[1],) * 2)
        reach = max(_REACH, _REACH_SHARE * len(level))
        if kind == "step":
            own, baseline = (other >= level).T.astype(float), (other < level).T.astype(float)
            lasting = np.minimum((means > 0) @ own, (means > 0) @ baseline) >= _SHORTEST
            aside = self._along(~self._used & (self._people > 0), dim) @ own > 0
            tested = lasting & (means > 0) & ~aside
        else:
            nearness = np.exp(-np.abs(level - other) / reach) if dim in ("age", "period") else 1.0
            nearness = nearness * (1 if trust is None else trust[:, None])
            own, baseline, tested = np.eye(len(level)), nearness * (level != other), means > 0
        # A weighted sum of counts is rescaled so that its variance is its mean, as a count's is.
        scale = means @ baseline / np.maximum(means @ baseline**2, 1e-300)
        units = Comparisons(
            Bounded(*(each @ own for each in counts)),
            means @ own * tested,
            Bounded(*(each @ baseline * scale for each in counts)),
            means @ baseline * scale,
        )
        found = departures(units, sizes, self._adjacency, reach=reach if kind == "period" else None)
        # Of two levels, each is the other's baseline. The one to name is further from the whole map's rate.
        distance = np.abs(np.log((counts[1] + 0.5) / (means + 0.5))) * (means > 0)
        mirrored = ((means > 0).sum(axis=1) == 2)[:, None] & (level[:, 0] != distance.argmax(axis=1)[:, None])
        # No cell is listed twice, as it would be for an age and for a period.
        free = (self._taken == "") | (self._taken == dim)
        return found._replace(tested=found.tested & ~mirrored, log_p=found.log_p * free[:, None])

    def _listed(self, kind: str, found: Departures) -> Candidates:
        tests = np.log(self._families * max(found.tested.sum(), 1))
        listed = []
        for at in zip(*np.nonzero(found.tested & (found.log_p < 0)), strict=True):
            log_p = float(found.log_p[at])
            one = Surprise(kind, int(at[0]), self._position, int(at[1]), float(found.predicted[at]), log_p, 0)
            listed.append((replace(one, score=log_p + tests), abs(float(found.deviate[at]))))
        return listed


def _varies(values: Grid) -> bool:
    return len(values) > 1 and values.std() > 1e-9 * np.abs(values).max()

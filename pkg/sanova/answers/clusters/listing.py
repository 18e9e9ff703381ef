"""The clusters of a table of counts, as rows and as sentences."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from sanova.answers.clusters import core
from sanova.answers.estimates import Estimates
from sanova.counts.table import Grid
from sanova.errors import InputError, checked_whole, counted, listing, warn
from sanova.geography.centres import Centres, centres_of
from sanova.rates.counts import Counts, add_up
from sanova.rates.labels import groups_of
from sanova.rates.regions import each_area
from sanova.rates.windows import window_label

# Clusters with a p-value up to this are named in sentences and outlined on maps.
SIGNIFICANT = 0.05


@dataclass(frozen=True)
class Scanning:
    """The arguments of `scan` that say where to look."""

    max_share: float = 0.5
    max_duration: float = 0.5
    simulations: int = 999
    seed: int | None = None

    def __post_init__(self) -> None:
        for name, most in (("max_share", 0.5), ("max_duration", 1)):
            value = getattr(self, name)
            if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) <= most:
                raise InputError(f"{name} must be a share above 0 and at most {most}, not {value!r}.")
        object.__setattr__(self, "simulations", checked_whole("simulations", self.simulations, 19))
        seed = np.random.default_rng().integers(2**31) if self.seed is None else self.seed
        object.__setattr__(self, "seed", checked_whole("seed", seed, 0))


@dataclass(frozen=True)
class Cluster:
    """`zone` holds positions in the table. `number` counts from 1 within each disease."""

    disease: int
    number: int
    zone: core.Zone
    cases: float
    expected: float
    total: float
    p_value: float


def require_exact(counts: Counts) -> None:
    if hidden := int(counts.suppressed.any(axis=1).sum()):
        raise InputError(
            f"A scan needs exact counts, and those of {counted(hidden, 'area')} are suppressed. Leaving them "
            "out, or guessing them, would make false clusters. Get counts for more years or wider groups, or "
            "use the high areas of a fit, which allows for the bounds."
        )


class Clusters:
    """The counts of some estimates' ages and periods are scanned, for each disease, with the groups together.

    Attributes:
        listed: The likeliest first. Those that every simulated map outdoes are left out.
        scanned: The zones and the cases of each disease.
        notes: What the scan could not use.
    """

    def __init__(
        self,
        estimates: Estimates,
        scanning: Scanning,
        centres: Centres | None = None,
        *,
        in_time: bool = False,
    ) -> None:
        source, asked, table = estimates.source, estimates.selection, estimates.source.table
        if table.family != "poisson":
            raise InputError(f"The scan is for Poisson counts, and this table is {table.family}.")
        if table.shape[0] < 2 or (centres is None and source.areas is None):
            raise InputError("A scan needs two areas or more, and their places: give a map, or coordinates=.")
        self.source, self.scanning, self.notes = source, scanning, list[str]()
        self.centres = centres or centres_of(source.areas)  # type: ignore[arg-type]
        self._first = asked.span[0] if asked.windows else 0
        self._in_time = in_time and bool(asked.windows) and asked.span[1] > self._first
        periods = range(self._first, asked.span[1] + 1) if self._in_time else ()
        pooled = (*groups_of(table.dims), *{"disease"} & set(asked.pooled), *["period"] * (not self._in_time))
        selection = replace(asked, regions=each_area(table.labels["area"]), pooled=pooled, by_age=False)
        if asked.windows:
            selection = replace(selection, windows=tuple((at, at) for at in periods) or (asked.span,))
        self.diseases = tuple(map(str, selection.columns.get("disease", ("",))))
        counts = add_up(selection, source.expected)
        require_exact(counts)
        self._doubt_areas(np.asarray(counts.has_data.any(axis=1)))
        shape = (table.shape[0], -1, len(self.diseases))
        cases, expected = (each.sum(axis=-1).reshape(shape) for each in (counts.low, counts.expected))
        self.scanned: list[tuple[core.Zones, Grid]] = []
        self.listed = [
            one for at in range(shape[2]) for one in self._scan(at, cases[..., at], expected[..., at])
        ]

    @property
    def significant(self) -> list[Cluster]:
        return [one for one in self.listed if one.p_value <= SIGNIFICANT]

    @property
    def method(self) -> str:
        scanning = self.scanning
        runs = (
            f", in runs of up to {scanning.max_duration:.0%} of the periods or in all of them. The whole "
            "map's count in each period was held fixed"
        )
        return (
            "Clusters were sought by Kulldorff's Poisson scan, over circles about each area's centre with "
            f"up to {100 * scanning.max_share:g}% of the expected cases{runs * self._in_time}. Distances "
            f"were {'on the globe' if self.centres.on_globe else 'in the plane'}. Each p-value is from "
            f"{scanning.simulations:,} simulated maps (seed {scanning.seed}), and allows for all the places "
            "tried."
        )

    def table(self) -> pd.DataFrame:
        names = ["disease"] * (len(self.diseases) > 1) + [
            "cluster",
            "areas",
            *["start", "end"] * self._in_time,
        ]
        names += ["cases", "expected", "ratio", "log_likelihood_ratio", "p_value", "relative_risk"]
        names += ["centre", "radius_km" if self.centres.on_globe else "radius"]
        return pd.DataFrame([self._row(one) for one in self.listed], columns=names)

    def plain_table(self) -> pd.DataFrame:
        """With the areas as text, for a file."""
        table = self.table()
        return table.assign(areas=[", ".join(map(str, areas)) for areas in table["areas"]])

    def short_table(self) -> pd.DataFrame:
        """With only the number of the areas, and the centre by its name."""
        centres = [self.source.name(one.zone.areas[0]) for one in self.listed]
        return self.table().assign(areas=[len(one.zone.areas) for one in self.listed], centre=centres)

    def members(self) -> pd.DataFrame:
        """A row for each area of each cluster."""
        table = self.table().rename(columns={"areas": "area"})
        rows = table[[*table.loc[:, :"area"], "p_value"]].explode("area", ignore_index=True)
        if self.source.names:
            names = [self.source.name(at) for one in self.listed for at in one.zone.areas]
            rows.insert(rows.shape[1] - 1, "name", names)
        return rows

    def sentences(self, most: int = 5) -> list[str]:
        """For each disease."""
        found = []
        for at, disease in enumerate(self.diseases):
            start = f"{disease}: " * (len(self.diseases) > 1)
            own = [one for one in self.significant if one.disease == at]
            found += [start + self._sentence(one) for one in own[:most]]
            if len(own) > most:
                found.append(
                    f"{start}The table has {counted(len(own) - most, 'more cluster')} beyond chance."
                )
            if not own:
                best = [
                    f" (for the likeliest, p = {one.p_value:.2g})" for one in self.listed if one.disease == at
                ]
                found.append(f"{start}The scan found no cluster beyond chance{''.join(best[:1])}.")
        return found

    def _sentence(self, one: Cluster) -> str:
        zone, periods = one.zone, self.source.table.periods or ()
        place = self.source.name(zone.areas[0])
        place = f"{len(zone.areas):,} areas around {place}" if len(zone.areas) > 1 else place
        window = (self._first + zone.first, self._first + zone.after - 1)
        when = f" in {window_label(window, periods)}" if self._in_time else ""
        return (
            f"Cluster {one.number}, {place}, had {one.cases:,.0f} cases{when} where {one.expected:,.1f} were "
            f"expected: {one.cases / one.expected:.2f} times as many (p = {one.p_value:.2g})."
        )

    def _row(self, one: Cluster) -> dict[str, Any]:
        zone, ids, periods = one.zone, self.source.table.labels["area"], self.source.table.periods or ()
        ratio, outside = one.cases / one.expected, (one.total - one.cases) / (one.total - one.expected)
        row = {
            "disease": self.diseases[one.disease],
            "cluster": one.number,
            "areas": tuple(ids[at] for at in zone.areas),
            "cases": round(one.cases),
            "expected": one.expected,
            "ratio": ratio,
            "log_likelihood_ratio": zone.log_likelihood_ratio,
            "p_value": one.p_value,
            "relative_risk": ratio / outside if outside else np.inf,
            "centre": ids[zone.areas[0]],
        } | dict.fromkeys(("radius", "radius_km"), self.centres.distance(zone.reach))
        if self._in_time:
            row |= {"start": periods[self._first + zone.first], "end": periods[self._first + zone.after - 1]}
        return row

    def _doubt_areas(self, has_data: np.ndarray) -> None:
        for lacks, what in ((~has_data, "data"), (np.isnan(self.centres.points[:, 0]) & has_data, "place")):
            if lacks.any():
                self.notes.append(
                    f"No cluster can hold the {counted(int(lacks.sum()), 'area')} with no {what}: "
                    f"{listing(self.source.name(at) for at in np.flatnonzero(lacks).tolist())}."
                )
                warn(self.notes[-1])

    def _scan(self, disease: int, cases: Grid, expected: Grid) -> list[Cluster]:
        """The grids are (area, period). The seed follows the order of the ids, and not of the rows."""
        order = np.argsort(list(map(str, self.source.table.labels["area"])), kind="stable")
        cases, expected, scanning = cases[order], expected[order], self.scanning
        if cases.sum() >= 2**31:
            raise InputError(f"The scan takes fewer than {2**31:,} cases.")
        points = np.where(expected.any(axis=1, keepdims=True), self.centres.points[order], np.nan)
        expected = expected * cases.sum(axis=0) / np.maximum(expected.sum(axis=0), 1e-300)
        periods = cases.shape[1]
        longest = max(1, int(scanning.max_duration * periods + 1e-9))
        runs = [(at, at + length) for length in range(1, longest + 1) for at in range(periods - length + 1)]
        zones = core.Zones(
            points, expected, scanning.max_share, np.array(list(dict.fromkeys([*runs, (0, periods)])))
        )
        if len(zones.centres) and zones.shares[zones.centres].min() > scanning.max_share * (1 + 1e-12):
            raise InputError(f"Every area alone is larger than max_share={scanning.max_share}. Raise it.")
        self.scanned.append((zones, cases))
        maxima = core.simulated_maxima(zones, scanning.simulations, np.random.default_rng(scanning.seed))
        found: list[Cluster] = []
        for zone in core.likeliest_zones(zones, cases):
            # With few cases a simulated map often ties with the real one, and rounding must not hide that.
            beaten = int((maxima >= zone.log_likelihood_ratio * (1 - 1e-9)).sum())
            if found and beaten == len(maxima):
                break
            inside, usual = (
                float(grid[zone.areas, zone.first : zone.after].sum()) for grid in (cases, expected)
            )
            placed, p_value = zone._replace(areas=order[zone.areas]), (1 + beaten) / (1 + len(maxima))
            found.append(Cluster(disease, len(found) + 1, placed, inside, usual, cases.sum(), p_value))
        return found

"""`scan`: Kulldorff's search for clusters, with no model."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from sanova.answers.clusters.listing import Clusters, Scanning
from sanova.answers.estimates import Estimates
from sanova.counts.coordinates import read_coordinates
from sanova.counts.request import Names
from sanova.errors import InputError
from sanova.files import PathLike
from sanova.measures.risk import Risk
from sanova.models.base import Extras, report_on
from sanova.models.indirect import IndirectRatios, counted_source
from sanova.rates.labels import as_list
from sanova.rates.selection import select
from sanova.rates.standards import Standard
from sanova.results.base import Result
from sanova.tables.source import TableLike, as_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sanova.geography.areas import Areas


def scan(
    data: TableLike,
    areas: "Areas | None" = None,
    *,
    area: str,
    cases: str | Sequence[str],
    population: Names | TableLike = None,
    expected: Names = None,
    coordinates: Any = None,
    globe: bool = False,
    strata: Names = None,
    reference: TableLike | None = None,
    time: str | None = None,
    disease: str | None = None,
    periods: Any = None,
    max_share: float = 0.5,
    max_duration: float = 0.5,
    simulations: int = 999,
    seed: int | None = None,
    **reading: Any,
) -> "Scan":
    """Kulldorff's Poisson scan: circles of areas with more cases than chance gives anywhere on the map.

    Args:
        data: A row for each area, stratum and period. No count may be suppressed.
        areas: The map. Distances between its centroids are on the globe, if it has a coordinate system.
        area: The column of area ids.
        cases: The column of counts, or one for each disease. Each disease has a scan of its own.
        population: The column of people or person-years; or a table of them, which is joined by label.
        expected: The column of expected counts, in place of `population`. They are scaled to the cases.
        coordinates: In place of the map's centroids: the names of two columns, or a table of area, x and y.
        globe: Whether `coordinates` are longitude and latitude. Otherwise they are points in a plane.
        strata: The columns to adjust for, such as age and sex.
        reference: A table of the strata's rates. By default they are those of all areas in the same period.
        time: The column of periods, for a scan in space and time. The whole map's trend is allowed for.
        disease: The column of diseases.
        periods: The first and last period to scan.
        max_share: The most of the expected cases that a circle may hold. Without strata, that is of the
            people.
        max_duration: The longest run of periods, as a share of them. All of them together are also tried.
        simulations: The maps without a cluster from which the p-values come.
        seed: The same seed gives the same p-values.
        reading: As for `direct_rates`: `absent`, `unmatched`, `totals`, `fractional`, `population_is`,
            `partial` and `population_column`.
    """
    scanning = Scanning(max_share, max_duration, simulations, seed)
    if globe and coordinates is None:
        raise InputError(
            "globe= (--globe) says what coordinates= are. A map's own coordinate system is used."
        )
    source = counted_source(
        "scan",
        data if hasattr(data, "edges") else (data := as_table(data)),
        areas,
        reading,
        cases=cases,
        area=area,
        population=population,
        expected=expected,
        strata=as_list(strata or ()),
        reference=reference,
        time=time,
        disease=disease,
    )
    ids = source.table.labels["area"]
    centres = None if coordinates is None else read_coordinates(coordinates, data, area, ids, globe)
    estimates = Estimates(source, Risk(), select(source.table, Standard("none"), periods=periods))
    return Scan(estimates, Clusters(estimates, scanning, centres, in_time=True))


class Scan(Result):
    """What `scan` returns.

    Attributes:
        seed: That of the simulations.
    """

    _kind = "scan"

    def __init__(self, estimates: Estimates, clusters: Clusters) -> None:
        self._estimates, self._clusters, self.seed = estimates, clusters, clusters.scanning.seed
        super().__init__([*estimates.selection.table.notes, *clusters.notes])

    def summary(self) -> pd.DataFrame:
        """The likeliest cluster, and then each time the likeliest that shares no area with an earlier one.

        Returns:
            `cluster`; `areas`, a tuple of ids from the centre outwards; in time, `start` and `end`; `cases`,
            `expected` and their `ratio`; `log_likelihood_ratio`; `p_value`, which allows for all the places
            tried; `relative_risk`, against the rest of the map; `centre`; and `radius`, or `radius_km`.
        """
        return self._clusters.table()

    def members(self) -> pd.DataFrame:
        """A row for each area of each cluster: `cluster`, `area`, perhaps `name`, and `p_value`."""
        return self._clusters.members()

    def plot_map(self, *, ax: Any = None) -> "Figure":
        """Map observed over expected cases, and outline the clusters whose p-value is 0.05 or less."""
        from sanova.answers.clusters.plots import cluster_maps

        return cluster_maps(self._estimates, self._clusters, ax)

    def report(self, path: PathLike, *, title: str | None = None) -> Path:
        """Write the atlas of observed over expected cases, with the clusters outlined. Returns its path."""
        ratios, extras = IndirectRatios(self._estimates), Extras(clusters=self._clusters)
        title = title or self._title()
        return report_on(
            ratios, self._estimates, path, title, 0.05, public=False, withhold=False, extras=extras
        )

    def _title(self) -> str:
        return "Scan for clusters"

    def _lead(self) -> list[str]:
        return self._clusters.sentences()

    def _preview(self) -> pd.DataFrame:
        return self._clusters.short_table().drop(columns="relative_risk")


def clusters_in(result: Scan) -> Clusters:
    return result._clusters

"""The questions that draws by area can answer, whether they are of rates or of relative risks."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from sanova.counts.table import Grid
from sanova.errors import InputError, listing, require_probability, suggestion, warn
from sanova.mcmc.threads import in_threads
from sanova.rates import measures
from sanova.rates.blocks import Blocks
from sanova.rates.selection import Labels, label_frame

Pairs = Mapping[str, tuple[Any, Any]]


def table(labels: Labels, columns: Mapping[str, Any], without: str | None = None) -> pd.DataFrame:
    """Arrays in the order of the labels, as a tidy table."""
    frame = label_frame({dim: levels for dim, levels in labels.items() if dim != without})
    if clash := [name for name in columns if name in frame]:
        raise InputError(
            f"The dimension {clash[0]!r} has the name of a result. Rename that column, and refit."
        )
    return frame.assign(**{name: np.ravel(values) for name, values in columns.items()})


def as_list(wanted: Any) -> list[Any]:
    return list(wanted) if isinstance(wanted, Iterable) and not isinstance(wanted, str) else [wanted]


def level_position(label: object, levels: Sequence[Hashable], dim: str) -> int:
    """1988 and "1988" are the same level."""
    texts = [str(level) for level in levels]
    if str(label) in texts:
        return texts.index(str(label))
    if isinstance(label, Hashable) and label in levels:
        return levels.index(label)
    raise InputError(
        f"There is no {dim} {label!r}. There are {listing(levels, 25)}.{suggestion(label, texts)}"
    )


def ranks(blocks: Blocks, level: float) -> pd.DataFrame:
    require_probability("level", level)
    if blocks.shape[0] < 2:
        raise InputError("Ranks compare areas or regions, and there is only one here.")

    def of_columns(draws: measures.Values) -> list[dict[str, Grid]]:
        return in_threads(lambda at: measures.rank_measures(draws[:, at], level), draws.shape[1])

    # Unlike a loop's variable, `map` lets go of one set of columns before it reads the next.
    found = list(chain.from_iterable(map(of_columns, blocks.whole_columns())))
    return table(blocks.labels, {name: np.column_stack([one[name] for one in found]) for name in found[0]})


def trend_measures(blocks: Blocks, draws: measures.Values, times: Grid, level: float) -> dict[str, Grid]:
    """The percent change of a run of units, set against 0."""
    return measures.against(measures.percent_change(blocks.along(draws, "period"), times), 0, level)


def trend_table(blocks: Blocks, found: dict[str, Grid], in_years: bool) -> pd.DataFrame:
    if not in_years:
        warn("The periods are not years or dates, so the trend is in percent for each period, not a year.")
    columns = {name: found[name] for name in ("median", "lower", "upper")}
    words = measures.direction(found["lower"], found["upper"])
    return table(blocks.labels, columns | {"p_rising": found["p_exceeds"], "direction": words}, "period")


def require_periods(labels: Labels) -> None:
    if len(labels.get("period", ())) < 2:
        raise InputError("A trend needs two periods or more. Fit with time=, and do not pool 'period'.")


def pair_positions(
    labels: Mapping[str, Sequence[Any]], kind: str, pairs: Mapping[str, Any]
) -> tuple[str, int, int]:
    """The dimension that a ratio or difference is along, and the positions of its two levels."""
    dims = list(labels)
    if len(pairs) != 1 or not set(pairs) <= set(dims):
        raise InputError(
            f"{kind}() takes one dimension with two of its levels, such as sex=('male', 'female'). "
            f"The dimensions here are {listing(dims) or 'all pooled'}, and it was given "
            f"{listing(pairs) or 'none'}."
        )
    ((dim, pair),) = pairs.items()
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise InputError(f"{dim}= needs two levels, from {listing(labels[dim], 25)}, not {pair!r}.")
    first, second = (level_position(label, labels[dim], dim) for label in pair)
    if first == second:
        raise InputError(f"{dim}= needs two different levels, and was given {pair[0]!r} twice.")
    return dim, first, second


def contrast(blocks: Blocks, kind: str, pairs: Mapping[str, Any], level: float) -> pd.DataFrame:
    """The "ratio" or "difference" of two levels of one dimension."""
    require_probability("level", level)
    dim, first, second = pair_positions(blocks.labels, kind, pairs)

    def compare(a: measures.Values, b: measures.Values) -> dict[str, Grid]:
        with np.errstate(invalid="ignore", divide="ignore"):
            return measures.against(a / b if kind == "ratio" else a - b, kind == "ratio", level)

    def measure(units: slice, draws: measures.Values) -> dict[str, Grid]:
        levels = blocks.along(draws, dim)
        return compare(levels[..., first, :], levels[..., second, :])

    if dim in blocks.columns:
        return table(blocks.labels, blocks.measure(measure), dim)
    return table(blocks.labels, compare(*blocks.units([first, second])), dim)


def high_areas(labels: Labels, columns: dict[str, Grid], fdr: float) -> pd.DataFrame:
    """`columns` are (unit, column), with `p_exceeds` among them. The surest come first."""
    require_probability("fdr", fdr)
    rows = table(labels, columns | {"fdr": measures.false_discovery_rates(columns["p_exceeds"])})
    listed = rows[rows["fdr"] <= fdr]
    return listed.sort_values(["p_exceeds", "median"], ascending=False, kind="stable", ignore_index=True)

"""Which estimates to withhold: the unreliable ones, and enough others that none follows from a total.

Along a dimension, each level covers a span: one sex or both, a range of ages, a window of years. Spans that
are shown can be added and subtracted. So a withheld one follows if they form a path between its two ends.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sanova.atlas.content import Atlas, Choice, Span
from sanova.counts.table import Grid
from sanova.measures.base import Flags
from sanova.rates.labels import groups_of
from sanova.rates.selection import Selection

States = NDArray[np.int8]

# EMPTY adds nothing to a total, as men do for a cancer of women. PREDICTED has no data to give away.
_SHOWN, _EMPTY, _PREDICTED, _UNRELIABLE, _COMPLEMENT = range(5)
# An area with less of the map's people than this is lost in the uncertainty of the whole map's estimate.
_TELLING_SHARE = 1 / 20


def with_withheld(atlas: Atlas) -> Atlas:
    """Its data gain `withheld` and `whole_withheld`."""
    data, dims = atlas.data, atlas.data["median"].dims
    is_predicted = (data["no_data"] == 1) | (data.get("projected", 0) == 1)
    areas = np.where(is_predicted, _PREDICTED, _UNRELIABLE) * (data["unreliable"].to_numpy() == 1)
    areas = np.where(data["median"].isnull() & (data["no_data"] == 1), _EMPTY, areas)
    whole = np.where(data["whole_median"].isnull(), _EMPTY, _UNRELIABLE * (data["whole_unreliable"] == 1))
    states = np.concatenate([areas, whole[None]]).astype(np.int8)
    cases = np.nan_to_num(data["cases"].fillna(data.get("cases_low", 0)).to_numpy())
    people = data[atlas.measure.denominator].sum(dims[1:]).to_numpy()
    before = -1
    while before != (before := int((states == _COMPLEMENT).sum())):
        for choice in atlas.choices:
            if len(choice.spans) > 1:
                axis = dims.index(choice.dim)
                sizes = np.moveaxis(cases, axis, 0).reshape(len(choice.spans), -1).sum(axis=1)
                # The view that the page opens on is the last to be given up.
                sizes[choice.start] = np.inf
                _protect_lines(np.moveaxis(states, axis, -1), choice.spans, sizes)
        _protect_areas(states, people)
    hidden = states >= _PREDICTED
    return replace(
        atlas, data=data.assign(withheld=(dims, hidden[:-1]), whole_withheld=(dims[1:], hidden[-1]))
    )


def withheld_in(atlas: Atlas, selection: Selection) -> Flags:
    """(unit, column): the estimates that a table beside the atlas must withhold too.

    One that the atlas does not offer, such as a window of years, would give away a lone withheld part.
    """
    name = "withheld" if selection.regions.dim is not None else "whole_withheld"
    hidden = atlas.data[name].to_numpy().reshape(-1, *(len(choice.levels) for choice in atlas.choices))
    found, sizes = np.zeros(selection.shape, dtype=bool), map(len, selection.columns.values())
    for column, places in enumerate(np.ndindex(*sizes)):
        at = dict(zip(selection.columns, places, strict=True))
        parts = np.ix_(range(len(hidden)), *(_levels(choice, selection, at) for choice in atlas.choices))
        found[:, column] = hidden[parts].reshape(len(hidden), -1).sum(axis=1) == 1
    return found


def single_ages(atlas: Atlas) -> xr.DataArray | None:
    """The level of the choice of ages that each age group has, if they are offered."""
    levels, ages = atlas.choices[-2].levels, tuple(map(str, atlas.selection.table.labels.get("age", ())))
    is_offered = ages and levels[-len(ages) :] == ages
    return xr.DataArray(np.arange(len(levels) - len(ages), len(levels)), dims="age") if is_offered else None


def _levels(choice: Choice, selection: Selection, at: dict[str, int]) -> list[int]:
    """The level of a choice that a column of a table is for, or else the levels that it adds up."""
    if len(choice.levels) == 1:
        return [0]
    if choice.dim == "disease":
        return [at["disease"]] if "disease" in at else list(range(len(choice.levels)))
    if choice.dim == "ages":
        if "age" not in at:
            return [choice.start]
        return [choice.levels.index(str(selection.columns["age"][at["age"]]))]
    if choice.name in groups_of(selection.table.dims):
        return [at.get(choice.name, -1) + 1]
    first, last = selection.windows[at.get("period", 0)]
    if (first, last + 1) in choice.spans:
        return [choice.spans.index((first, last + 1))]
    return [level for level, (start, end) in enumerate(choice.spans) if first <= start and end <= last + 1]


def _protect_areas(states: States, people: Grid) -> None:
    """The whole map is the total of its areas. The small ones count as one, which cannot be withheld."""
    shares = people / (people.sum() or 1)
    large, small = np.flatnonzero(shares >= _TELLING_SHARE), np.flatnonzero(shares < _TELLING_SHARE)
    if len(shares) < 2 or not len(large):
        return
    unknown = np.tensordot(shares[small], states[small] >= _PREDICTED, axes=1) >= _TELLING_SHARE
    rows, rest = [*large, -1], np.where(unknown, _PREDICTED, _EMPTY).astype(np.int8)
    lines = np.concatenate([states[rows], rest[None]])
    spans = [*((at, at + 1) for at in range(len(large))), (0, len(rows)), (len(large), len(rows))]
    _protect_lines(np.moveaxis(lines, 0, -1), spans, np.r_[people[large], np.inf, np.inf])
    states[rows] = lines[:-1]


def _protect_lines(states: States, spans: Sequence[Span], sizes: Grid) -> None:
    """In place, along the last axis. Lines with the same pattern are solved once."""
    mixed = (states >= _UNRELIABLE).any(axis=-1) & (states == _SHOWN).any(axis=-1)
    patterns, which = np.unique(states[mixed], axis=0, return_inverse=True)
    for pattern in patterns:
        for level in np.flatnonzero(pattern >= _UNRELIABLE).tolist():
            start, end = spans[level]
            known = [at for at, state in enumerate(pattern.tolist()) if state <= _EMPTY]
            parts = [
                at
                for at in known
                if start <= spans[at][0] < spans[at][1] <= end and spans[at] != spans[level]
            ]
            # Anyone may pool reliable estimates, whatever the model made of their total.
            if pattern[level] == _UNRELIABLE and _path(spans, parts, start, end):
                continue
            while shown := [at for at in _path(spans, known, start, end) if pattern[at] == _SHOWN]:
                known.remove(smallest := min(shown, key=lambda at: sizes[at]))
                pattern[smallest] = _COMPLEMENT
    states[mixed] = patterns[which.ravel()]


def _path(spans: Sequence[Span], levels: Sequence[int], start: int, end: int) -> list[int]:
    """The fewest of these levels whose spans lead from `start` to `end`, in either direction; or none."""
    routes, queue = {start: list[int]()}, [start]
    for point in queue:
        for level in levels:
            if point in spans[level] and (other := sum(spans[level]) - point) not in routes:
                routes[other] = [*routes[point], level]
                queue.append(other)
    return routes.get(end, [])

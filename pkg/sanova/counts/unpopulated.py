"""Set aside the counts that have no population, and say what the rates then cover."""

import re

import numpy as np

from sanova.counts.ages import age_spans, describe_ages
from sanova.counts.records import Dimension, Mask, Notes, Records, combine
from sanova.errors import InputError, counted, listing

_OLD_CONNECTICUT = re.compile(r"0?90(0[13579]|1[135])")
_NOUNS = {"age": "ages", "by": "groups", "period": "periods", "disease": "diseases"}


def set_aside(records: Records, source: str, notes: Notes) -> tuple[Records, str]:
    """The records without such counts, and a sentence on what the rates leave out.

    A level that has no population anywhere goes altogether. Other such counts become missing.
    `source` is what messages call the denominators.
    """
    sizes = _sizes(records)
    if not (unusable := _unusable(records)).any() and not np.isnan(sizes).any():
        return records, ""
    if not (records.has_count & (sizes > 0)).any() and unusable.any():
        fault = (
            "is 0 where there are cases" if (sizes[unusable] == 0).all() else "is missing beside every count"
        )
        raise InputError(
            f"{source} {fault}, in {records.where(unusable)}. Check that it is the right column."
        )
    left_out: list[str] = []
    for place in range(1, len(records.dims)):
        records = _without_levels(records, records.dims[place], left_out, notes)
    records = _without_strata(records, left_out, notes)
    if (unusable := _unusable(records)).any():
        sizes = _sizes(records)
        faults = {"missing": np.isnan(sizes[unusable]).any(), "0": (sizes[unusable] == 0).any()}
        lost, cells = (records.high[unusable] > 0).any(), _described(records, unusable)
        nobody = " An age group with nobody in it adds nothing to a direct rate." * bool(
            faults["0"] and records.having("age")
        )
        (notes.warn if lost else notes.append)(
            f"{source} is {' or '.join(fault for fault, found in faults.items() if found)} beside "
            f"{counted(int(unusable.sum()), 'count')}, with {records.contents(unusable)}, in "
            f"{records.where(unusable)}{cells}. They were set aside: rates cover only the cells that have a "
            f"population, and a model predicts the others.{nobody}{_on_connecticut(records, unusable)}"
        )
        left_out += [counted(int(unusable.sum()), "cell")] * bool(lost)
        records = records.with_counts(unusable, np.where(sizes == 0, 0, np.nan))
    return records, f"For want of a population, the rates leave out {'; '.join(left_out)}." * bool(left_out)


def _sizes(records: Records) -> np.ndarray:
    return np.asarray(records.population if records.expected is None else records.expected)


def _unusable(records: Records) -> Mask:
    sizes = _sizes(records)
    return np.asarray((records.has_count & np.isnan(sizes)) | ((sizes == 0) & (records.low > 0)))


def _without_levels(records: Records, dim: Dimension, left_out: list[str], notes: Notes) -> Records:
    """Leave out a level such as "sex not stated", or ages 85-89 in WONDER, that has no people anywhere."""
    if dim.role == "stratum":
        return records
    sizes = _sizes(records)
    empty = np.bincount(dim.codes, sizes > 0, dim.size) == 0
    out = empty & (np.bincount(dim.codes, _unusable(records), dim.size) > 0)
    if dim.role == "by":
        out |= np.bincount(dim.codes, ~np.isnan(sizes), dim.size) == 0
    if dim.role == "age":
        # Ages may not have a gap, so only the youngest and the oldest can go.
        ends = (np.cumsum(~empty) == 0) | (np.cumsum(~empty[::-1]) == 0)[::-1]
        out = ends & (out & ends).any()
    if not out.any() or out.all():
        return records
    chosen, noun = out[dim.codes], _NOUNS[dim.role]
    labels, rest = _levels(dim, out), f"the other {noun}"
    advice = ""
    if dim.role == "age":
        rest = f"ages {_levels(dim, ~out)}"
        if records.table.footers and out[-1] and labels.endswith("85+"):
            advice = " WONDER has a population for 85+ as a whole: export ten-year groups to keep them."
    lost = (records.high[chosen] > 0).any() or dim.role in ("age", "period")
    (notes.warn if lost else notes.append)(
        f"Left out the {noun} that have no population in any area ({labels}), with "
        f"{records.contents(chosen)}. The rates cover {rest}.{advice}"
    )
    left_out += [f"{noun if dim.role != 'by' else dim.header} {labels}"] * bool(lost)
    return records.keeping(dim, np.flatnonzero(~out))


def _without_strata(records: Records, left_out: list[str], notes: Notes) -> Records:
    strata = records.having("stratum")
    if not strata or records.expected is not None:
        return records
    group, size = combine(strata)
    populated = np.bincount(group, ~np.isnan(_sizes(records)), size) > 0
    if populated.all() or not populated.any():
        return records
    out, firsts = ~populated[group], np.unique(group, return_index=True)[1][~populated]
    labels = listing("/".join(str(dim.labels[dim.codes[at]]) for dim in strata) for at in firsts)
    lost = (records.low[out] > 0).any()
    (notes.warn if lost else notes.append)(
        f"Left out the strata that have no population in any area ({labels}), with {records.contents(out)}."
    )
    left_out += [f"the strata {labels}"] * bool(lost)
    return records.take(~out)


def _levels(dim: Dimension, chosen: Mask) -> str:
    """Some levels by name. Ages that meet are one range."""
    if dim.role != "age":
        return listing(dim.labels[at] for at in np.flatnonzero(chosen))
    runs: list[list[float]] = []
    for span in (span for span, wanted in zip(age_spans(dim.labels), chosen, strict=True) if span and wanted):
        runs.append([runs.pop()[0] if runs and runs[-1][1] == span[0] else span[0], span[1]])
    return listing(map(describe_ages, runs))


def _described(records: Records, chosen: Mask) -> str:
    dims = [dim for dim in records.dims[1:] if dim.size > 1 and dim.header is not None]
    levels = (_levels(dim, np.bincount(dim.codes[chosen], minlength=dim.size) > 0) for dim in dims)
    return "".join(f"; {dim.header!r} is {own}" for dim, own in zip(dims, levels, strict=True))


def _on_connecticut(records: Records, chosen: Mask) -> str:
    areas = {str(records.area.labels[at]) for at in np.unique(records.area.codes[chosen])}
    if not records.table.footers or not any(map(_OLD_CONNECTICUT.fullmatch, areas)):
        return ""
    return " From 2022, Connecticut's populations are for its planning regions, and not its former counties."

"""Denominators from a table of their own, joined to the counts by label."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from sanova.counts.ages import age_span, age_spans
from sanova.counts.periods import year_span
from sanova.counts.records import Codes, Dimension, Notes, Records, Values, combine
from sanova.counts.request import CountRequest
from sanova.errors import InputError, listing
from sanova.tables.ids import code_labels, fold_label, match_ids
from sanova.tables.table import Table


def join_population(records: Records, people: Table, request: CountRequest, notes: Notes) -> Records:
    """Give each record its population. Rows for levels that the counts lack, such as totals, are not used."""
    notes.extend(people.notes)
    keys: dict[Hashable, Dimension] = {}
    named = [dim.header for dim in records.dims if dim.header is not None] + [request.population_column]
    taken = {people.find(name) for name in named if name is not None}
    for dim in records.dims:
        if (header := _key_column(people, dim, taken | set(keys))) is not None:
            keys[header] = dim
        elif dim.size > 1 and dim.role != "disease":
            _allow_missing_key(people, dim, notes)
    header = _value_column(people, request.population_column, set(keys))
    if not keys and len(people.frame) != 1:
        raise InputError(
            f"No column of {people.name} holds the labels of {records.table.name}. Name them alike."
        )
    placed = [_place(people, key, dim) for key, dim in keys.items()]
    used = np.all([np.ones(len(people.frame), dtype=bool), *(codes >= 0 for codes, _, _ in placed)], axis=0)
    _refuse_repeats(people.subset(used), {*keys, header}, [piece[used] for _, piece, _ in placed])
    values = _amounts(people.subset(used), header, whole=request.family == "binomial")

    both = [replace(d, codes=np.r_[p[0][used], d.codes]) for d, p in zip(keys.values(), placed, strict=True)]
    key, size = combine(both) if both else (np.zeros(1 + len(records.row), dtype=np.intp), 1)
    given, wanted = key[: len(values)], key[len(values) :]
    order = np.argsort(values, kind="stable")
    sums = np.bincount(given[order], values[order], size)[wanted]
    needed = np.prod(
        [pieces[d.codes] for d, (_, _, pieces) in zip(keys.values(), placed, strict=True)], axis=0
    )
    complete = (np.bincount(given, minlength=size)[wanted] == needed) & (needed > 0)
    notes.append(f"Populations are column {header!r} of {people.name}, joined by {listing(map(repr, keys))}.")
    for name, (_, _, pieces) in zip(keys, placed, strict=True):
        if pieces.max() > 1:
            notes.append(f"Added up the populations over {name!r} to match the wider groups of the counts.")
    return replace(records, population=np.where(complete, sums, np.nan))


def _key_column(people: Table, dim: Dimension, taken: set[Hashable]) -> Hashable | None:
    """The column for a dimension: the one of its name, or else the one that holds its labels."""
    if dim.header is None:
        return people.find("disease") if dim.role == "disease" and dim.size > 1 else None
    if (header := people.find(dim.header)) is not None:
        return header
    for header in people.frame.columns:
        if header not in taken:
            distinct = Table(people.frame[[header]].drop_duplicates(), people.name)
            found = _place(distinct, header, dim)[2] > 0
            if found[dim.used].mean() > (0.5 if dim.role == "area" else 0.8):
                return header
    return None


def _allow_missing_key(people: Table, dim: Dimension, notes: Notes) -> None:
    fault = f"No column of {people.name} matches {dim.header!r}"
    if dim.role in ("area", "age"):
        raise InputError(
            f"{fault}. Each {dim.role} needs its own population: give that column the same name."
        )
    report = notes.append if dim.role == "period" else notes.warn
    report(f"{fault}, so each of its levels has the same population.")


def _value_column(people: Table, name: str | None, keys: set[Hashable]) -> Hashable:
    if name is not None:
        return people.column(name).name
    rest = [header for header in people.frame.columns if header not in keys]
    numeric = [header for header in rest if np.isnan(people.numbers_among_text(header)[0]).mean() < 0.5]
    likely = numeric if len(numeric) == 1 else [h for h in numeric if fold_label(h) in ("pop", "population")]
    if len(likely) != 1:
        raise InputError(
            f"Which column of {people.name} holds the population? Its columns beside the labels are "
            f"{listing(map(repr, rest)) or 'none'}. Name one with population_column= (--population), or, if "
            "years or ages run across them, read it with read_table(across=)."
        )
    return likely[0]


def _place(people: Table, header: Hashable, dim: Dimension) -> tuple[Codes, Codes, Codes]:
    """Each row's level (or -1) and its piece of that level; and how many pieces each level is made of."""
    column = people.frame[header]
    noun = "id" if dim.role == "area" else "label"
    level = match_ids(column, dim.labels, noun=noun, target="the counts").positions
    pieces = np.minimum(np.bincount(level[level >= 0], minlength=dim.size), 1)
    if dim.role not in ("age", "stratum", "period"):
        return level, level, pieces
    piece, labels, _ = code_labels(column)
    if dim.role == "period":
        wide, narrow = ([year_span(label) for label in each] for each in (dim.labels, labels))
    elif dim.role == "age" or any((span := age_span(x)) and span[1] - span[0] > 1 for x in dim.labels):
        wide, narrow = age_spans(dim.labels), age_spans(labels)
    else:
        return level, level, pieces
    # Single years, or groups that are spelt another way, serve where they fill a group exactly.
    owner = np.full(len(labels) + 1, -1)
    owner[piece[level >= 0]] = level[level >= 0]
    for at, span in enumerate(wide):
        if span is None:
            continue
        inside = sorted((x, i) for i, x in enumerate(narrow) if x and span[0] <= x[0] and x[1] <= span[1])
        inside = [each for each in inside if each[0] == span] or inside
        edges = [span[0], *(edge for x, _ in inside for edge in x), span[1]]
        if inside and edges[::2] == edges[1::2]:
            owner[owner == at] = -1
            owner[[i for _, i in inside]], pieces[at] = at, len(inside)
    return owner[piece], piece, pieces


def _refuse_repeats(people: Table, known: set[Hashable], pieces: list[Codes]) -> None:
    repeated = pd.DataFrame(dict(enumerate(pieces))).duplicated(keep=False).to_numpy()
    if repeated.any():
        others = [header for header in people.frame.columns if header not in known]
        advice = f" Keep one level of {listing(map(repr, others))} with read_table(where=)." if others else ""
        raise InputError(
            f"Each cell needs one population, but {people.rows(repeated)} repeat the same labels.{advice}"
        )


def _amounts(people: Table, header: Hashable, *, whole: bool) -> Values:
    values = people.numbers(header)
    for fault, rows in (("negative", values < 0), ("not a whole number of trials", whole & (values % 1 > 0))):
        if rows.any():
            raise InputError(f"Column {header!r} is {fault} in {people.rows(rows)}. Correct it.")
    return values

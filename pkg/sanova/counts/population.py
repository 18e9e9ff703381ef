"""Denominators from a table of their own, joined to the counts by label."""

import re
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sanova.counts.ages import age_spans, says_unknown_age
from sanova.counts.at_risk import is_sex, is_sex_header
from sanova.counts.population_levels import Link, filling, holds_ages, link
from sanova.counts.records import Codes, Dimension, Notes, Records, Values, combine
from sanova.counts.request import CountRequest
from sanova.errors import InputError, listing
from sanova.tables.ids import code_labels, fold_label
from sanova.tables.table import Table
from sanova.tables.totals import says_everything

# A column with more values than this is no division of the people that a total's label could settle.
_MOST_UNNAMED_LEVELS = 30


@dataclass(frozen=True)
class Populations:
    """A table of populations, and the parts that its columns play.

    Attributes:
        keys: The column for each dimension of the counts that has one, by the dimension's place.
        header: The column of people.
    """

    table: Table
    keys: dict[int, Hashable]
    header: Hashable


def match_columns(records: Records, people: Table, request: CountRequest, notes: Notes) -> Populations:
    """Find the column of the populations for each dimension, and leave one row for each of their cells."""
    notes.extend(people.notes)
    keys: dict[int, Hashable] = {}
    named = [dim.header for dim in records.dims if dim.header is not None] + [request.population_column]
    taken = {people.find(name) for name in named if name is not None}
    for place, dim in enumerate(records.dims):
        if (header := _key_column(people, dim, taken | set(keys.values()))) is not None:
            keys[place] = header
        elif dim.used.sum() > 1 and dim.role != "disease":
            _allow_missing_key(people, dim, notes)
    header = value_column(people, request.population_column, set(keys.values()))
    if not keys and len(people.frame) != 1:
        raise InputError(
            f"No column of {people.name} holds the labels of {records.table.name}. Name them alike."
        )
    return Populations(without_other_divisions(people, list(keys.values()), header, notes), keys, header)


def join_population(
    records: Records, populations: Populations, request: CountRequest, notes: Notes
) -> Records:
    """Give each record its population. Rows for levels that the counts lack, such as totals, are not used."""
    people, keys, header = populations.table, populations.keys, populations.header
    for place, key in keys.items():
        records = _with_wider_ages(records, records.dims[place], people.frame[key], notes)
    dims = [records.dims[place] for place in keys]
    links = [
        link(people.frame[key], dim.role, dim.labels, some_years=request.population_is == "people")
        for key, dim in zip(keys.values(), dims, strict=True)
    ]
    for key, dim, found in zip(keys.values(), dims, links, strict=True):
        _name_unjoined(records, dim, populations, key, found, notes)
    used = np.all([np.ones(len(people.frame), dtype=bool), *(each.row_key >= 0 for each in links)], axis=0)
    refuse_repeats(people.subset(used), {*keys.values(), header}, [each.row_piece[used] for each in links])
    values = amounts(people.subset(used), header, whole=request.family == "binomial")

    pairs = list(zip(dims, links, strict=True))
    both = [replace(dim, codes=np.r_[own.row_key[used], own.level_key[dim.codes]]) for dim, own in pairs]
    cell, size = combine(both) if both else (np.zeros(1 + len(records.row), dtype=np.intp), 1)
    given, wanted = cell[: len(values)], cell[len(values) :]
    order = np.argsort(values, kind="stable")
    sums = np.asarray(np.bincount(given[order], values[order], size)[wanted], dtype=float)
    needed = np.prod([own.pieces[dim.codes] for dim, own in pairs], axis=0)
    complete = (np.bincount(given, minlength=size)[wanted] == needed) & (needed > 0)
    joined_by = listing(map(repr, keys.values()))
    notes.append(f"Populations are column {header!r} of {people.name}, joined by {joined_by}.")
    for name, (dim, own) in zip(keys.values(), pairs, strict=True):
        if own.pieces.max() > 1:
            notes.append(f"Added up the populations over {name!r} to match the wider groups of the counts.")
        if dim.role == "period" and request.population_is == "people":
            # Their mean, since each is later multiplied by the length of its period.
            sums = sums / np.maximum(own.pieces[dim.codes], 1)
    return replace(records, population=np.where(complete, sums, np.nan))


def _key_column(people: Table, dim: Dimension, taken: set[Hashable]) -> Hashable | None:
    """The column for a dimension: the one of its name, or else the one that holds its labels."""
    if dim.header is None:
        return people.find("disease") if dim.role == "disease" and dim.size > 1 else None
    if (header := people.find(dim.header)) is not None:
        return header
    free = [header for header in people.frame.columns if header not in taken]
    levels = [dim.labels[at] for at in np.flatnonzero(dim.used)]
    for header in free:
        found = link(people.frame[header].drop_duplicates(), dim.role, levels).pieces > 0
        if found.mean() > (0.5 if dim.role == "area" else 0.8):
            return header
    # Labels that do not join are named later, which is better than sharing one population among them.
    words = {"age": r"\bage", "period": r"\b(year|period)\b"}.get(dim.role, "$^")
    alike = [h for h in free if re.search(words, fold_label(h)) or (is_sex(dim) and is_sex_header(h))]
    return alike[0] if len(alike) == 1 and people.frame[alike[0]].nunique() > 1 else None


def _allow_missing_key(people: Table, dim: Dimension, notes: Notes) -> None:
    fault = f"No column of {people.name} matches {dim.header!r}"
    if dim.role in ("area", "age"):
        raise InputError(
            f"{fault}. Each {dim.role} needs its own population: give that column the same name."
        )
    report = notes.append if dim.role == "period" else notes.warn
    report(f"{fault}, so each of its levels has the same population.")


def value_column(people: Table, name: str | None, keys: set[Hashable]) -> Hashable:
    """The column of people: the one that is named, or else the one that can be."""
    if name is not None:
        return people.column(name).name
    rest = [header for header in people.frame.columns if header not in keys]
    numeric = [header for header in rest if np.isnan(people.numbers_among_text(header)[0]).mean() < 0.5]
    named = [header for header in numeric if fold_label(header) in ("pop", "population")]
    likely = numeric if len(numeric) == 1 else named or [header for header in numeric if header == "value"]
    if len(likely) != 1:
        raise InputError(
            f"Which column of {people.name} holds the population? Its columns beside the labels are "
            f"{listing(map(repr, rest)) or 'none'}. Name one with population_column= (--population), or, if "
            "years or ages run across them, read it with read_table(across=)."
        )
    return likely[0]


def without_other_divisions(people: Table, keys: list[Hashable], header: Hashable, notes: Notes) -> Table:
    """Undo a division that the counts lack: by its row of totals, or by adding what `where=` kept."""
    for other in [name for name in people.frame.columns if name not in (*keys, header)] if keys else []:
        frame = people.frame
        if not frame.duplicated(keys).any():
            break
        if not 1 < frame[other].nunique() <= _MOST_UNNAMED_LEVELS:
            continue
        totals = [label for label in frame[other].dropna().unique() if says_everything(label)]
        if len(totals) == 1:
            people = people.subset((frame[other] == totals[0]).to_numpy())
            notes.append(f"Took the populations where {other!r} is {totals[0]!r}.")
        elif other in people.thinned:
            # Columns that differ among the rows of a cell, as another division does, keep them apart.
            rest = [name for name in frame if name not in (other, header) and not people.is_numeric(name)]
            cell = (
                frame.groupby([*dict.fromkeys([*keys, *rest])], dropna=False, observed=True)
                .ngroup()
                .to_numpy()
            )
            if pd.DataFrame({"cell": cell, "level": frame[other].to_numpy()}).duplicated().any():
                continue
            sums = np.bincount(cell, amounts(people, header, whole=False))[cell]
            sums[np.bincount(cell)[cell] < frame[other].nunique()] = np.nan
            summed = replace(people, frame=frame.assign(**{str(header): sums}).drop(columns=other))
            people = summed.subset(~pd.Series(cell).duplicated().to_numpy())
            notes.warn(
                f"Added up the populations over {other!r} ({listing(frame[other].dropna().unique())}), by "
                "which the counts are not divided."
            )
    return people


def _with_wider_ages(records: Records, dim: Dimension, column: pd.Series, notes: Notes) -> Records:
    """Add up the counts of ages that have a population only together, as <1 and 1-4 do in 0-4."""
    if not holds_ages(dim.role, dim.labels):
        return records
    lacking = link(column.drop_duplicates(), dim.role, dim.labels).pieces == 0
    labels, codes = list(dim.labels), np.arange(dim.size)
    spans, theirs = age_spans(dim.labels), code_labels(column)[1]
    wider = [(span, label) for span, label in zip(age_spans(theirs), theirs, strict=True) if span]
    for span, label in sorted(wider, key=lambda each: (each[0][1] - each[0][0], -each[0][0])):
        if len(parts := filling(span, spans)) > 1 and lacking[parts].all():
            added = listing(repr(dim.labels[at]) for at in parts)
            notes.append(f"Added up the counts of ages {added}, which have one population, as {label!r}.")
            labels[parts[0]], codes[parts], lacking[parts] = label, parts[0], False
    if len(kept := np.unique(codes)) == dim.size:
        return records
    merged = replace(dim, labels=tuple(labels), codes=codes[dim.codes]).with_levels(kept)
    return records.replacing(dim, merged).added_up()


def _name_unjoined(
    records: Records, dim: Dimension, populations: Populations, key: Hashable, found: Link, notes: Notes
) -> None:
    """Name the labels of both tables that found no partner, as M and male do not."""
    listed = np.bincount(dim.codes[records.row >= 0], minlength=dim.size) > 0
    ours = [dim.labels[at] for at in np.flatnonzero((found.pieces == 0) & listed)]
    ours = [label for label in ours if not says_unknown_age(label)]
    if not ours:
        return
    people = populations.table
    codes, labels, _ = code_labels(people.frame[key])
    sizes, unused = np.nan_to_num(people.numbers_among_text(populations.header)[0]), found.row_key < 0
    own = np.bincount(codes[unused & (codes >= 0)], sizes[unused & (codes >= 0)], len(labels))
    # A level with as many people as all those that joined is their total, whatever its label.
    is_total = np.isclose(own, sizes[~unused].sum(), rtol=1e-3) & (np.count_nonzero(found.pieces) > 1)
    spare = [labels[at] for at in np.flatnonzero((own > 0) & ~is_total) if not says_everything(labels[at])]
    if not spare:
        return
    message = (
        f"Some labels do not join: {dim.header or 'the diseases'!r} of {records.table.name} has "
        f"{listing(map(repr, ours))}, where {key!r} of {people.name} has {listing(map(repr, spare))}."
    )
    if holds_ages(dim.role, dim.labels):
        theirs = [span for span in age_spans(spare) if span]
        mine = [
            span
            for span, label in zip(age_spans(dim.labels), dim.labels, strict=True)
            if span and label in ours
        ]
        if not any(a < d and c < b for a, b in mine for c, d in theirs) and found.pieces.any():
            return
        raise InputError(f"{message} Give both tables groups of ages whose edges meet.")
    if dim.role == "period" and not found.pieces.any():
        message += ' For some years\' people to serve for a longer period, give population_is="people".'
    if dim.role in ("by", "stratum", "disease") or not found.pieces.any():
        raise InputError(
            f"{message} Spell them alike, or leave their rows out with read_table(where=) (--where)."
        )
    if dim.role == "area":
        notes.warn(f"{message} If they are the same areas, spell them alike.")


def refuse_repeats(people: Table, known: set[Hashable], pieces: list[Codes]) -> None:
    """Refuse two populations for one cell."""
    repeated = pd.DataFrame(dict(enumerate(pieces))).duplicated(keep=False).to_numpy()
    if repeated.any():
        others = [header for header in people.frame.columns if header not in known]
        advice = f" Keep one level of {listing(map(repr, others))} with read_table(where=)." if others else ""
        raise InputError(
            f"Each cell needs one population, but {people.rows(repeated)} repeat the same labels.{advice}"
        )


def amounts(people: Table, header: Hashable, *, whole: bool) -> Values:
    """The column of people, checked."""
    values = people.numbers_or_marks(header)
    for fault, rows in (("negative", values < 0), ("not a whole number of trials", whole & (values % 1 > 0))):
        if rows.any():
            raise InputError(f"Column {header!r} is {fault} in {people.rows(rows)}. Correct it.")
    return values

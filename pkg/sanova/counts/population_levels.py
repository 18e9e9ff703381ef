"""Match the labels of a table of populations to the levels of the counts."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sanova.counts.ages import Span, age_span, age_spans
from sanova.counts.periods import period_edges, year_spans
from sanova.counts.records import Codes, Role
from sanova.tables.ids import code_labels, match_ids


@dataclass(frozen=True)
class Link:
    """How one column of the populations serves one dimension of the counts.

    Levels that share their people, as the weeks of a year do, have one key. Otherwise each has its own.

    Attributes:
        row_key: For each row of the populations, its key; -1 if no level has its people.
        row_piece: Which piece of that key each row is, as a single year is of a group of ages.
        level_key: For each level of the counts, its key.
        pieces: For each level, how many pieces make it up; 0 if the populations lack it.
    """

    row_key: Codes
    row_piece: Codes
    level_key: Codes
    pieces: Codes


def holds_ages(role: Role, labels: Sequence[object]) -> bool:
    """Whether a dimension's levels are ages, as a stratum's are if some are ranges of years."""
    spans = map(age_span, labels)
    return role == "age" or (role == "stratum" and any(span and span[1] - span[0] > 1 for span in spans))


def link(column: pd.Series, role: Role, levels: Sequence[Hashable], *, some_years: bool = False) -> Link:
    """By label; and for ages and periods, by the years that they cover.

    With `some_years`, the years inside a period need not fill it, as its middle year alone does not.
    """
    noun = "id" if role == "area" else "label"
    level = match_ids(column, levels, noun=noun, target="the counts").positions
    pieces = np.minimum(np.bincount(level[level >= 0], minlength=len(levels)), 1)
    keys = np.arange(len(levels))
    if role != "period" and not holds_ages(role, levels):
        return Link(level, level, keys, pieces)
    piece, labels, _ = code_labels(column)
    if role == "period":
        wide, narrow = (year_spans(each, column.name) for each in (levels, labels))
    else:
        wide, narrow = age_spans(levels), age_spans(labels)
    owner = np.full(len(labels) + 1, -1)
    owner[piece[level >= 0]] = level[level >= 0]
    # Single years, or groups that are spelt another way, serve where they fill a group exactly.
    for at, span in enumerate(wide):
        inside = filling(span, narrow)
        if some_years and role == "period" and span and not inside:
            inside = [i for i, x in enumerate(narrow) if x and x[1] - x[0] == 1 and span[0] <= x[0] < span[1]]
        if inside:
            owner[owner == at] = -1
            owner[inside], pieces[at] = at, len(inside)
    if role == "period" and not pieces.any() and (edges := period_edges(levels, column.name)) is not None:
        # A week or a month has the people of the year that holds its middle.
        for place, span in enumerate(narrow):
            if span and span[1] - span[0] == 1:
                middles, short = edges.mean(axis=1), np.diff(edges)[:, 0] <= 1
                if len(within := np.flatnonzero(short & (span[0] <= middles) & (middles < span[1]))):
                    owner[place], keys[within], pieces[within] = within[0], within[0], 1
    return Link(owner[piece], piece, keys, pieces)


def filling(span: Span | None, parts: Sequence[Span | None]) -> list[int]:
    """The positions of the parts that make up a span exactly, with no overlap; empty if none do."""
    if span is None:
        return []
    inside = sorted((x, at) for at, x in enumerate(parts) if x and span[0] <= x[0] and x[1] <= span[1])
    inside = [each for each in inside if each[0] == span] or inside
    edges = [span[0], *(edge for x, _ in inside for edge in x), span[1]]
    return [at for _, at in inside] if edges[::2] == edges[1::2] else []

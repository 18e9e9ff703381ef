"""Read age groups as people write them."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from sanova.counts.age_words import in_years, months_as_years
from sanova.errors import InputError, listing
from sanova.tables.ids import fold_label

Span = tuple[float, float]

OLDEST = 130
# In a table of single years that reaches this age, the last one stands for all who are older.
_OPEN_FROM = 85
_UNDER = re.compile(r"<|≤|under|less|below|fewer|younger|up to|(?<![a-z])l[te](?![a-z])")
_OVER = re.compile(r"\+|>|≥|over|older|above|more|plus|and up|inf|(?<![a-z])g[te](?![a-z])|\d ?[-–]$")
_INCLUDES = re.compile(r"=|≤|≥|\+|plus|up to|\d.*(\b(and|or)\b|&)|\d ?[-–]$|inf|(?<![a-z])[lg]e(?![a-z])")
_INTERVAL = re.compile(r"([\[(])(-?\d{1,3})(?:\.0)? ?[,;–-] ?(\d{1,3}\+?|\+?inf|\+|∞)(?:\.0)?([\])\[])")
_UNITS = {"y", "yr", "ye", "ag"}
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(rf"\d+[-/.]\d+[-/.]\d+.*|\d+[-/. ]+{_MONTH}([-/. ]+\d+)?|{_MONTH}[-/. ]+\d+|[34]\d{{4}}")
_UNKNOWN = re.compile(r"unk(nown)?.*|.*\b(unknown|not|missing)\b.*|un(specified|stated)|n/?[sa]|9{3,}|\?")


def read_ages(labels: Iterable[object], *, source: str = "the age groups") -> NDArray[np.float64]:
    """(label, 2): the first year of each group, and the first year after it, which may be infinite.

    Args:
        labels: Distinct age groups, in any order. The result has the same order.
        source: What messages call them, such as "column 'age'".

    Raises:
        InputError: A label is no age, or the groups overlap or leave a gap.
    """
    labels = list(labels)
    if dates := [label for label in labels if _DATE.fullmatch(fold_label(label))]:
        raise InputError(
            f"There are dates among {source}: {_quoted(dates)}. A spreadsheet turns ranges such as 1-4 and "
            "5-9 into dates. Use the original file, or import that column as text."
        )
    spans = age_spans(labels)
    if unread := [label for label, span in zip(labels, spans, strict=True) if span is None]:
        raise InputError(
            f"Cannot read {_quoted(unread)} as ages, in {source}. Write whole years, such as <1, 1-4 and "
            "85+. Groups that are not ages belong in by=. Codes need their ages written out, and rows of "
            "unknown age can be left out with read_table(where=) (--where)."
        )
    edges = np.array(spans, dtype=float).reshape(-1, 2)
    for young, old in pairwise(np.lexsort(edges.T[::-1])):
        pair = f"{str(labels[young])!r} and {str(labels[old])!r}"
        if edges[old, 0] < edges[young, 1]:
            raise InputError(
                f"The ages {pair} overlap, in {source}. Keep groups that hold each age once, with "
                "read_table(where=) (--where)."
            )
        if edges[old, 0] > edges[young, 1]:
            raise InputError(
                f"The ages {pair} leave a gap, in {source}: no group holds "
                f"{describe_ages((edges[young, 1], edges[old, 0]))}. Add its rows, or keep the groups on one "
                "side of it with read_table(where=) (--where)."
            )
    return edges


def describe_ages(span: Sequence[float]) -> str:
    """A group as "0", "1-4" or "85+"."""
    first, after = span
    return f"{first:.0f}" + ("+" if math.isinf(after) else f"-{after - 1:.0f}" if after > first + 1 else "")


def says_unknown_age(label: object) -> bool:
    """Whether a label stands for cases whose age was not recorded."""
    return bool(_UNKNOWN.fullmatch(fold_label(label)))


def age_span(label: object) -> Span | None:
    """The ages that a label gives by itself. A lone number is one year."""
    text = _tidy(label)
    numbers = [float(digits) for digits in re.findall(r"\d+", text)]
    if not 1 <= len(numbers) <= 2 or _DATE.fullmatch(text):
        return None
    if not in_years(text, is_range=len(numbers) == 2 or bool(_UNDER.search(text) or _OVER.search(text))):
        return None
    first, last = numbers[0], numbers[-1]
    if first > min(last, OLDEST) or re.fullmatch(r"\d+\.5", text):
        return None
    if len(numbers) == 2:
        after = last if re.search(r"\d.*(<|under|less)", text) else last + 1
        return (first, after if last < 120 else math.inf) if first < after else None
    if _UNDER.search(text):
        after = first + bool(_INCLUDES.search(text))
        return (0, after) if after else None
    if _OVER.search(text):
        return first + (not _INCLUDES.search(text)), math.inf
    return first, first + 1


def age_spans(labels: Sequence[object]) -> list[Span | None]:
    """The ages of each label, settled by the labels beside it; None for one that is no age."""
    alone = [age_span(label) for label in labels]
    spans = {at: span for at, span in enumerate(alone) if span}
    texts = {at: _tidy(labels[at]) for at in spans}
    lone = [
        at for at in spans if len(re.findall(r"\d+", texts[at])) == 1 and spans[at][1] - spans[at][0] == 1
    ]
    lone = [at for at in lone if not _UNDER.search(texts[at])]
    if len(spans) > 1:
        lone = _open_the_ends(spans, texts, _without_code(spans, texts, lone))
    if len(spans) > 1:
        _close_open_dashes(spans, texts)
        _read_as_lower_bounds(spans, lone)
        _close_up(spans, texts)
    # Eurostat's last group starts wherever the others end.
    if spans and (after := max(span[1] for span in spans.values())) < math.inf:
        spans |= {at: (after, math.inf) for at, label in enumerate(labels) if fold_label(label) == "y_open"}
    return [spans.get(at) for at in range(len(labels))]


def _tidy(label: object) -> str:
    """A label in lower case, with intervals as pandas and R write them turned into ranges."""
    text = months_as_years(fold_label(label))
    if not (match := _INTERVAL.fullmatch(text)):
        return f"≤{text[1:]}" if re.match(r"-\d+\b(?![-.])", text) else text
    first = max(int(match[2]) + (match[1] == "("), 0)
    return f"{first}-{int(match[3]) - (match[4] != ']')}" if match[3].isdigit() else f"{first}+"


def _without_code(spans: dict[int, Span], texts: dict[int, str], lone: list[int]) -> list[int]:
    """A bare 99 that follows 85, or any age but the one before it, is a code and no age."""
    starts = {span[0] for span in spans.values()} | {span[1] for span in spans.values()}
    codes = [at for at in lone if texts[at] in ("98", "99") and not starts & {96, 97, 101}]
    if len(codes) == len(spans) or max(span[0] for span in spans.values()) > 99:
        return lone
    for at in codes:
        del spans[at], texts[at]
    return [at for at in lone if at not in codes]


def _close_open_dashes(spans: dict[int, Span], texts: dict[int, str]) -> None:
    """In 5-, 10-, 15+ each group ends where the next starts."""
    following = dict(pairwise(sorted({span[0] for span in spans.values()})))
    for at, (first, _) in spans.items():
        if re.search(r"\d ?[-–~]$", texts[at]) and first in following:
            spans[at] = (first, following[first])


def _open_the_ends(spans: dict[int, Span], texts: dict[int, str], lone: list[int]) -> list[int]:
    """In any language, words that only the first or last label has mean "under" or "and over"."""
    stems = {at: {word[:2] for word in re.findall(r"[^\W\d_]+", text)} for at, text in texts.items()}
    if any(re.search("[\u3000-\ud7ff]", text) for text in texts.values()):
        stems = {at: set(re.findall(r"[^\W\d_]", text)) for at, text in texts.items()}
    shared = Counter(stem for each in stems.values() for stem in each)
    worded = [at for at in lone if any(shared[stem] == 1 for stem in stems[at] - _UNITS)]
    # A lone number beside a range that starts at the same age can only be its upper limit.
    ranged = {spans[at][0] for at in spans if at not in lone}
    worded += [at for at in lone if at not in worded and stems[at] and spans[at][0] in ranged]
    starts = {at: span[0] for at, span in spans.items()}
    ends = [at for at in worded if starts[at] == min(starts.values()) and starts[at] > 0]
    for at in ends:
        spans[at] = (0, starts[at])
    for at in worded:
        if starts[at] == max(starts.values()) and at not in ends:
            spans[at] = (starts[at], math.inf)
            ends.append(at)
    return [at for at in lone if at not in ends]


def _read_as_lower_bounds(spans: dict[int, Span], lone: list[int]) -> None:
    """0, 5, 10 are the first years of groups, and 0, 1, 2 are single years."""
    others = [span for at, span in spans.items() if at not in lone]
    if not lone or any(span[0] > 0 and span[1] < math.inf for span in others):
        return
    starts = sorted({span[0] for span in spans.values()})
    following = dict(pairwise([*starts, math.inf]))
    single_years = np.mean(np.diff(starts) == 1) > 0.5 if len(starts) > 1 else True
    for at in lone:
        first = spans[at][0]
        if not single_years or (first == starts[-1] >= _OPEN_FROM):
            spans[at] = (first, following[first])


def _close_up(spans: dict[int, Span], texts: dict[int, str]) -> None:
    """Settle the year at which two groups meet: 0-5, 5-10; "over 85" after 80-84; "bis 14" before 15-19."""
    order = sorted(spans, key=spans.__getitem__)
    ranges = {at for at in order if len(re.findall(r"\d+", texts[at])) == 2}
    after_ranges = [(a, b) for a, b in pairwise(order) if a in ranges and spans[a][1] < math.inf]
    # "65 and older" holds 65, in any language; "over 65" may or may not.
    loose = {at for at in order if at not in ranges and not re.match(r"\d", texts[at])}
    loose = {at for at in loose if not _INCLUDES.search(texts[at])}
    between = [(a, b) for a, b in after_ranges if spans[b][1] < math.inf or b not in loose]
    between = between[:-1] if len(between) > 1 and spans[between[-1][1]][1] == math.inf else between
    if between and all(spans[a][1] == spans[b][0] + 1 for a, b in between):
        spans.update({at: (spans[at][0], spans[at][1] - 1) for at in ranges})
    (first, second), (before, last) = order[:2], order[-2:]
    # Before 1-4, "0-1" is the first year of life.
    if spans[first] == (0, 2) and first in ranges and spans[second][0] == 1:
        spans[first] = (0, 1)
    vague = first not in ranges and not re.search(r"<|under|less|lt|^\D*0+\D*$", texts[first])
    if vague and spans[first] == (0, spans[second][0] - 1):
        spans[first] = (0, spans[second][0])
    if last in loose and spans[last][1] == math.inf and abs(spans[last][0] - spans[before][1]) == 1:
        spans[last] = (spans[before][1], math.inf)


def _quoted(labels: Iterable[object]) -> str:
    return listing((repr(str(label)[:40]) for label in labels), most=6)

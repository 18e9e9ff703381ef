"""Match ids and labels across the ways that software and people respell them, and never guess."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sanova.errors import InputError, counted, listing

_WHOLE_NUMBER = re.compile(r"0*([0-9]+)(?:[.,]0*)?")
_FOOTNOTE = re.compile(r"\s*(\(\d{1,2}(,\d{1,2})*\)|[*†‡#]+)$")
_FINAL_PERIOD = re.compile(r"(?<=[^\W\d]{2})\.$")
_KIND_OF_AREA = re.compile(r" (county|parish|borough|census area)$")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u2060\ufeff\u00ad\u200e\u200f"))
# Letters that Unicode does not split into a base and an accent.
_PLAIN_LETTERS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ı": "i", "æ": "ae", "œ": "oe"})
_MOST_SUGGESTIONS = 10
# Where a label holds its id: in brackets, first, last, or after the prefix of a Census GEO_ID.
_PLACES = tuple(
    map(
        re.compile,
        (
            r".*[(\[]([^()\[\]]+)[)\]].*",
            r"[^(\[]*[(\[]([^()\[\]]+)[)\]].*",
            r"([^\s:;,|_]*?\d[^\s:;,|_]*?)(?:[\s:;,|_]|[-–](?=[^\W\d]{2})).*[^\W\d].*",
            r".*[^\W\d](?:.*[\s:;,|_]|[-–])([^\s:;,|_]*\d[^\s:;,|_]*)",
            r"\w+US(\d+)",
        ),
    )
)
_LONGEST_LABEL = 200


def id_text(value: object) -> str:
    """An id or label as tidy text: 1001.0 is "1001", and stray or invisible spaces are gone."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    if not (text := str(value)).isascii():
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
    return " ".join(text.split())


def fold_label(value: object) -> str:
    """What is left of a label when letter case and width, stray spaces and a final period do not count."""
    return _FINAL_PERIOD.sub("", unicodedata.normalize("NFKC", id_text(value)).casefold())


def _as_number(value: object) -> str:
    match = _WHOLE_NUMBER.fullmatch(id_text(value))
    return match[1] if match else id_text(value)


def _as_name(value: object) -> str:
    letters = unicodedata.normalize("NFKD", _FOOTNOTE.sub("", fold_label(value))).translate(_PLAIN_LETTERS)
    # Only Latin accents go: in other scripts a combining mark is part of the word.
    letters = re.sub("[\u0300-\u036f'’]", "", letters)
    return " ".join(re.sub(r"(?<=[^\W\d])[-–.,_](?!\d)", " ", letters).split())


def _as_short_name(value: object) -> str:
    return _KIND_OF_AREA.sub("", _as_name(value))


_SPELLINGS: tuple[tuple[Callable[[object], str], str], ...] = (
    (id_text, ""),
    (_as_number, "as numbers, ignoring leading zeros"),
    (fold_label, "ignoring letter case"),
    (_as_name, "ignoring accents, punctuation and footnote marks"),
    (_as_short_name, 'ignoring a last word such as "County"'),
)


@dataclass(frozen=True)
class IdMatch:
    """Where each value lies among the known ids.

    Attributes:
        positions: For each value, its position among the known ids; -1 if it is missing or has no match.
        unmatched: The distinct values with no match, as sorted text.
        notes: One sentence for each kind of respelling that was needed.
    """

    positions: NDArray[np.intp]
    unmatched: tuple[str, ...]
    notes: tuple[str, ...]


def match_ids(
    values: Iterable[object], known: Sequence[object], *, noun: str = "id", target: str = "the map"
) -> IdMatch:
    """Find each value among `known`, by the strictest spelling that fits.

    A column of labels such as "Alder County (77001)" or "77001 Alder" is matched by the ids inside them.

    Args:
        values: Ids, with repeats and gaps allowed.
        known: The distinct ids to match them to.
        noun: What messages call a value.
        target: What messages call the owner of `known`.

    Raises:
        InputError: A value fits several known ids equally well.
    """
    column = values if isinstance(values, pd.Series) else pd.Series(list(values), dtype=object)
    codes, distinct = _factorize(column)
    found, notes = np.full(len(distinct) + 1, -1), []
    waiting = sorted(
        (i for i in range(len(distinct)) if id_text(distinct[i])), key=lambda i: str(distinct[i])
    )
    for spelling, manner in _SPELLINGS:
        if not waiting:
            break
        index = _index(known, spelling)
        for i in waiting:
            # A number has lost any leading zeros, so its text alone proves nothing.
            if spelling is id_text and not isinstance(distinct[i], str) and _as_number(distinct[i]).isdigit():
                continue
            candidates = index.get(spelling(distinct[i]), [])
            if candidates and spelling is _as_short_name:
                candidates = candidates + index.get(f"{_as_name(distinct[i])} city", [])
            if len(candidates) > 1:
                raise InputError(
                    f"The {noun} {id_text(distinct[i])!r} could be any of "
                    f"{listing(sorted(repr(known[c]) for c in candidates))} in {target}. "
                    f"Write it as text, exactly as {target} does."
                )
            found[i] = candidates[0] if candidates else -1
        pairs = [(id_text(distinct[i]), id_text(known[found[i]])) for i in waiting if found[i] >= 0]
        if respelled := sorted({pair for pair in pairs if pair[0] != pair[1]}):
            examples = listing((f"{given} is {meant}" for given, meant in respelled), most=3)
            notes.append(f"Matched {counted(len(respelled), noun)} to {target} {manner}: {examples}.")
        waiting = [i for i in waiting if found[i] < 0]
    if noun == "id" and len(waiting) > np.count_nonzero(found >= 0):
        inside = _ids_inside({i: id_text(distinct[i]) for i in waiting}, known, set(found.tolist()))
        found[list(inside)] = list(inside.values())
        if inside:
            examples = listing(
                (f"{id_text(distinct[i])!r} is {known[at]}" for i, at in inside.items()), most=2
            )
            notes.append(f"Matched {counted(len(inside), 'label')} to {target} by the id inside: {examples}.")
        waiting = [i for i in waiting if found[i] < 0]
    return IdMatch(found[codes], tuple(sorted({id_text(distinct[i]) for i in waiting})), tuple(notes))


def _ids_inside(labels: dict[int, str], known: Sequence[object], taken: set[int]) -> dict[int, int]:
    """Match labels by the id inside them, if most have one in the same place and no two share it."""
    exact, numeric, best = _index(known, id_text), _index(known, _as_number), dict[int, int]()
    for place in _PLACES:
        parts = {
            i: m[1].strip() for i, label in labels.items() if (m := place.fullmatch(label[:_LONGEST_LABEL]))
        }
        fits = {i: exact.get(part) or numeric.get(_as_number(part), []) for i, part in parts.items()}
        claims = Counter(fit[0] for fit in fits.values() if len(fit) == 1)
        found = {i: fit[0] for i, fit in fits.items() if len(fit) == 1 and claims[fit[0]] == 1}
        found = {i: at for i, at in found.items() if at not in taken}
        best = max(best, found, key=len)
    return best if 2 * len(best) > min(len(labels), len(known)) else {}


def near_misses(unmatched: Sequence[str], known: Sequence[object]) -> str:
    """Sentences that offer a known id for each misspelt name, with a leading space; empty if none is near."""
    # One digit away from a code is another place, not a slip.
    names = [text for text in unmatched if not _WHOLE_NUMBER.fullmatch(text)][:_MOST_SUGGESTIONS]
    by_short_name = {_as_short_name(item): item for item in known} if names else {}
    offers = []
    for text in names:
        if near := get_close_matches(_as_short_name(text), by_short_name, n=1, cutoff=0.75):
            offers.append(f" For {text!r}, did you mean {by_short_name[near[0]]!r}?")
    return "".join(offers)


def code_labels(column: pd.Series) -> tuple[NDArray[np.intp], tuple[str, ...], tuple[str, ...]]:
    """Code a column of labels, joining those that differ only in letter case or spaces.

    Returns:
        Each row's code (-1 where empty); the labels, sorted, or in the order of an ordered Categorical,
        each in its commonest spelling; and notes.
    """
    codes, distinct = _factorize(column)
    sizes = np.bincount(codes[codes >= 0], minlength=len(distinct))
    groups = _index(list(distinct), fold_label)
    groups.pop("", None)
    order = sorted(groups)
    if isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered:
        order = [key for key in dict.fromkeys(map(fold_label, column.dtype.categories)) if key in groups]
    recoded, labels, joined = np.full(len(distinct) + 1, -1), [], []
    for code, key in enumerate(order):
        recoded[groups[key]] = code
        spellings = [text for _, text in sorted((-sizes[i], id_text(distinct[i])) for i in groups[key])]
        labels.append(spellings[0])
        joined += [f"{text!r} as {spellings[0]!r}" for text in spellings if text != spellings[0]]
    notes = (f"In column {column.name!r}, read {listing(joined, most=5)}.",) if joined else ()
    return recoded[codes], tuple(labels), notes


def _factorize(column: pd.Series) -> tuple[NDArray[np.intp], NDArray[np.object_]]:
    codes, distinct = pd.factorize(column)
    return codes, np.asarray(distinct.astype(object))


def _index(items: Sequence[object], spelling: Callable[[object], str]) -> dict[str, list[int]]:
    index = defaultdict(list)
    for position, item in enumerate(items):
        index[spelling(item)].append(position)
    return dict(index)

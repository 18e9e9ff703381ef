"""Find causes that share cases, and so cannot be added up."""

import re
from itertools import combinations

import numpy as np

from sanova.counts.records import Dimension, Records
from sanova.errors import listing
from sanova.tables.exports.wonder_footer import Footer
from sanova.tables.totals import says_all

Range = tuple[str, str]

_ICD = r"\*?([A-Z]\d\d(?:\.?\d{1,2})?)"
_ICD_RANGE = re.compile(rf"(?<![\w.]){_ICD}(?: ?[-–] ?\*?([A-Z]?\d\d(?:\.?\d{{1,2}})?))?(?![\w-])")
# SEER's numbers for the sites of cancers, which WONDER gives as their codes.
_RECODES = re.compile(r"(\d{5})(?:-(\d{5}))?")
_EXCLUDING = re.compile(r"\b(exc(l|luding|ept)?|without|minus|ohne|sauf|excepto)\b", re.IGNORECASE)


def overlapping_causes(records: Records) -> str:
    """Why some of the diseases share cases, in a sentence; empty if nothing says that they do."""
    dim = records.disease
    if dim.size < 2:
        return ""
    header, footers = str(dim.header), map(Footer, records.table.footers)
    if re.match(r"mcd\b|multiple cause", header.casefold()) or any(each.counts_mentions for each in footers):
        return f"The levels of {header!r} overlap: they are multiple causes, and one death can be in several."
    labels = list(map(str, dim.labels))
    ranges = [
        _ranges(label) or _ranges(code) for label, code in zip(labels, _codes(records, dim), strict=True)
    ]
    pairs = [(a, b) for a, b in combinations(range(dim.size), 2) if _share(ranges[a], ranges[b])]
    cases = np.bincount(dim.codes, np.nan_to_num(records.low), dim.size)
    largest = int(cases.argmax())
    if not pairs and not ranges[largest] and says_all(labels[largest]):
        return f"{labels[largest]!r} may overlap the other causes, since its name says that it holds them."
    named = listing((f"{labels[a]!r} and {labels[b]!r}" for a, b in pairs), most=3)
    return f"The causes {named} overlap, as their codes show." if pairs else ""


def _codes(records: Records, dim: Dimension) -> list[str]:
    """The column that WONDER puts beside the names."""
    if (header := f"{dim.header} Code") not in records.table.frame:
        return [""] * dim.size
    rows = np.full(dim.size, -1)
    np.maximum.at(rows, dim.codes, records.row)
    return [str(records.table.frame[header].iloc[row]) if row >= 0 else "" for row in rows]


def _ranges(text: str) -> list[Range]:
    """The first and last code of each range, less those after "except", in a form that sorts."""
    if recode := _RECODES.fullmatch(text):
        return [(recode[1], recode[2] or recode[1])]
    held, *excluded = _EXCLUDING.split(text, maxsplit=1)
    left_out = _icd_ranges(excluded[-1]) if excluded else []
    ranges = _icd_ranges(held)
    if not ranges:
        # As in "Skin excluding basal and squamous (C43-C44)".
        return _icd_ranges(text) if len(re.findall(r"\(", text)) == 1 and not _excludes_codes(text) else []
    for first, last in left_out:
        before = (first[:3], int(first[3:]) - 1) if first[3:] != "00" else (_previous(first[:3]), 99)
        pieces = [((a, min(b, f"{before[0]}{before[1]:02}")), (max(a, last + "~"), b)) for a, b in ranges]
        ranges = [(a, b) for pair in pieces for a, b in pair if a <= b]
    return ranges


def _excludes_codes(text: str) -> bool:
    return bool(re.search(rf"{_EXCLUDING.pattern}\.? \(?{_ICD}", text, re.IGNORECASE))


def _previous(category: str) -> str:
    letter, number = category[0], int(category[1:])
    return f"{letter}{number - 1:02}" if number else f"{chr(ord(letter) - 1)}99"


def _icd_ranges(text: str) -> list[Range]:
    ranges = []
    for first, last in _ICD_RANGE.findall(text):
        last = last or first
        last = last if last[0].isalpha() else first[0] + last
        ranges.append((first.replace(".", "").ljust(5, "0"), last.replace(".", "").ljust(5, "9")))
    return ranges


def _share(ours: list[Range], theirs: list[Range]) -> bool:
    return any(a <= d and c <= b for a, b in ours for c, d in theirs)

"""Neighbour files that list links under a count of areas: GAL, GWT, INLA and WinBUGS."""

import re
from dataclasses import replace

import numpy as np

from sanova.errors import InputError, counted, listing, warn
from sanova.geography.published import Published, from_lists

_BUGS_VECTOR = r"\b{}[\"'`]?\s*(?:=|<-)\s*c\s*\(([^)]*)\)"
_BUGS_ITEM = re.compile(r"(\d{1,9})(?:L|\.0*)?(?::(\d{1,7})L?)?")
_HEADER = re.compile(r"(\d{1,9})|0[ \t]+(\d{1,9})[ \t]+(\S.*)")
_WORD = re.compile(r'"([^"]*)"|(\S+)')
# What GeoDa, spdep and libpysal write where no column was chosen.
_NO_KEY = {"unknown", "unkown", "na", "none", "null", "id_var", "recnum", "record_order"}
_MOST_AREAS = 1_000_000
_MOST_LINKS = 20_000_000


def read_lists(text: str, source: str) -> Published | None:
    """The graph, or None if the text is in none of these formats."""
    if re.search(_BUGS_VECTOR.format("(?:num|adj)"), text):
        return _read_bugs(text, source)
    first, *rest = text.splitlines()
    header = _HEADER.fullmatch(first.strip())
    about = _words(header[3] or "") if header else []
    # The first row of a matrix starts in the same way.
    if header is None or (
        about and (len(about) < 2 or all(re.fullmatch(r"[\d.e+\-]+", word) for word in about))
    ):
        return None
    n_areas, lines = int(header[1] or header[2]), [words for line in rest if (words := _words(line))]
    key = about[-1] if about and about[-1].casefold() not in _NO_KEY else None
    if n_areas > _MOST_AREAS:
        raise InputError(f"{source} declares {n_areas:,} areas, and the limit is {_MOST_AREAS:,}.")
    # An INLA file has a line for each area, which may happen to hold three numbers.
    is_gwt = bool(about) or len(lines) > n_areas or source.lower().endswith(".gwt")
    if is_gwt and lines and all(len(words) == 3 for words in lines):
        return _graph(source, _links(lines, n_areas, key, source), key)
    return _graph(source, _entries([word for words in lines for word in words], n_areas, source), key)


def _words(line: str) -> list[str]:
    return [quoted or bare for quoted, bare in _WORD.findall(line)]


def _graph(source: str, entries: list[tuple[str, list[str]]], key: str | None) -> Published:
    numbered = _first_number({area for area, _ in entries}, len(entries)) is not None
    if numbered:
        entries = sorted(entries, key=lambda entry: int(entry[0]))
    areas = [int(area) if numbered else area for area, _ in entries]
    return replace(from_lists(source, areas, [others for _, others in entries]), numbered=numbered, key=key)


def _first_number(areas: set[str], n_areas: int) -> int | None:
    """1 or 0, if the areas are among so many numbers that start from it."""
    return next((first for first in (1, 0) if areas <= set(map(str, range(first, first + n_areas)))), None)


def _entries(words: list[str], n_areas: int, source: str) -> list[tuple[str, list[str]]]:
    """GAL and INLA differ only in their line breaks: an area, a count, then that many neighbours."""
    entries, at = [], 0
    while at < len(words):
        area, count = words[at], "".join(words[at + 1 : at + 2])
        if not re.fullmatch("[0-9]{1,9}", count) or at + 2 + int(count) > len(words):
            raise InputError(
                f"{source} breaks off or miscounts at or before area {area[:60]}. Each entry is an area, "
                "its number of neighbours, and then that many neighbours. Quote an id that holds a space."
            )
        entries.append((area, words[at + 2 : at + 2 + int(count)]))
        at += 2 + int(count)
    if len(entries) != n_areas or not entries:
        raise InputError(
            f"{source} declares {counted(n_areas, 'area')} but has entries for {len(entries):,}. "
            "Check that the file is whole and that each count of neighbours is right."
        )
    return entries


def _links(lines: list[list[str]], n_areas: int, key: str | None, source: str) -> list[tuple[str, list[str]]]:
    """GWT has a line for each link: two areas and a distance or weight. An island has no line."""
    neighbors: dict[str, list[str]] = {area: [] for words in lines for area in words[:2]}
    if len(neighbors) > n_areas:
        raise InputError(f"{source} declares {counted(n_areas, 'area')} but links {len(neighbors):,}.")
    if key is None and (first := _first_number(set(neighbors), n_areas)) is not None:
        neighbors = {str(area): [] for area in range(first, first + n_areas)}
    elif len(neighbors) < n_areas:
        warn(
            f"{source} declares {counted(n_areas, 'area')} and names {len(neighbors):,}. Its islands "
            "need a map or ids= (--neighbor-ids) to be known."
        )
    for area, other, _ in lines:
        neighbors[area].append(other)
    if len({(area, weight) for area, _, weight in lines}) > len({area for area, _, _ in lines}):
        warn(f"The distances or weights in {source} were ignored: every neighbour counts the same.")
    return list(neighbors.items())


def _read_bugs(text: str, source: str) -> Published:
    counts, neighbors = (_bugs_vector(text, name, source) for name in ("num", "adj"))
    if sum(counts) != len(neighbors):
        raise InputError(
            f"In {source}, num adds up to {sum(counts):,} but adj has {len(neighbors):,} entries. "
            "They must agree."
        )
    if not counts:
        raise InputError(f"In {source}, num is empty.")
    lists = [part.tolist() for part in np.split(np.array(neighbors, dtype=int), np.cumsum(counts)[:-1])]
    return replace(from_lists(source, range(1, len(counts) + 1), lists), numbered=True)


def _bugs_vector(text: str, name: str, source: str) -> list[int]:
    found = re.search(_BUGS_VECTOR.format(name), text)
    words = found[1].replace(",", " ").split() if found else []
    if not words:
        raise InputError(
            f"{source} looks like a WinBUGS file but has no {name} = c(...). It needs num and adj."
        )
    values: list[int] = []
    for word in words:
        item = _BUGS_ITEM.fullmatch(word)
        if item is None:
            raise InputError(f"In {source}, {name} must hold whole numbers, not {listing([word])}.")
        values.extend(range(int(item[1]), int(item[2] or item[1]) + 1))
        if len(values) > _MOST_LINKS:
            raise InputError(f"In {source}, {name} has more than the limit of {_MOST_LINKS:,} entries.")
    return values

"""Mend the text of a shapefile's table, which seldom says how it is encoded."""

import codecs
from typing import Any

import pyogrio


def read_as_utf8(frame: Any, location: str, layer: str) -> list[str]:
    """Put right a frame whose .dbf holds UTF-8 but was read as something else. Returns a note if so."""
    if all(text.isascii() for text in _texts(frame)):
        return []
    # Latin-1 keeps every byte. Accented text in another encoding is almost never valid as UTF-8.
    raw = pyogrio.read_dataframe(
        location, layer=layer, read_geometry=False, fid_as_index=True, encoding="ISO-8859-1"
    )
    try:
        right = {text: _decoded(text) for text in _texts(raw)}
    except UnicodeError:
        return []
    changed = sorted(set(right.values()) - set(_texts(frame)))
    if not changed or all(text.isascii() for text in right.values()):
        return []
    frame.columns = [*(right[header] for header in raw.columns), *frame.columns[raw.shape[1] :]]
    for header, column in raw.items():
        if column.dtype.kind == "O":
            frame[right[header]] = column.map(lambda value: right.get(value, value))
    return [f"Read the map's text as UTF-8, which its file does not declare: {changed[0]!r}."]


def _texts(frame: Any) -> list[str]:
    columns = (
        column.unique()
        for _, column in frame.items()
        if column.dtype.kind == "O" and column.dtype.name != "geometry"
    )
    return [text for values in (frame.columns, *columns) for text in values if isinstance(text, str)]


def _decoded(text: str) -> str:
    content = text.encode("latin-1")
    whole = codecs.getincrementaldecoder("utf-8")().decode(content)
    # A narrow field may cut a last letter in two, but a lone accent at the end is Latin-1's.
    return content.decode("utf-8") if whole.isascii() else whole

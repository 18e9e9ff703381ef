"""The check of a call's first two arguments."""

from sanova.errors import InputError
from sanova.geography.areas import Areas


def require_map(function: str, data: object, areas: object) -> Areas:
    if isinstance(data, Areas):
        raise InputError(f"The table comes first and the map second: {function}(data, areas, ...).")
    if not isinstance(areas, Areas):
        raise InputError(
            f"areas must be a sanova.Areas, not {type(areas).__name__}. Make one with "
            "Areas.from_file(path, id=...) or Areas.from_geodataframe(frame, id=...)."
        )
    return areas

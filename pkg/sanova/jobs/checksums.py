"""Checksums of a job's inputs, by which a later run knows whether it has the same ones."""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")


def real_path(path: Path) -> Path:
    """With its folder's links followed, but not its own, so that the file keeps the name it was given."""
    return path.parent.resolve() / path.name


def checksums(inputs: Iterable[Path]) -> dict[Path, str]:
    """SHA-256 of each file. One that cannot be read is left for its reader to report, and a pipe has none."""
    found = {}
    for path in inputs:
        with suppress(OSError, ValueError):
            for part in filter(Path.is_file, _parts(real_path(path))):
                with part.open("rb") as stream:
                    found[part] = hashlib.file_digest(stream, "sha256").hexdigest()
    return found


def _parts(path: Path) -> list[Path]:
    """A shapefile keeps its ids and names in files beside it."""
    if path.suffix.lower() != ".shp":
        return [path]
    beside = sorted(other for other in path.parent.iterdir() if other.stem == path.stem)
    return [path, *(other for other in beside if other.suffix.lower() in _SHAPEFILE_PARTS)]

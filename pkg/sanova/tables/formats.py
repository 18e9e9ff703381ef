"""Get a file's bytes, and tell its format from them."""

import bz2
import filecmp
import gzip
import io
import lzma
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import combinations
from pathlib import Path
from typing import Any

from sanova.errors import InputError, SanovaError, SanovaWarning, suggestion
from sanova.files import PathLike
from sanova.tables import limits

_SHEET_OPTIONS = ("sheet", "decimal", "header_row")
# How each format starts, since exports often carry the wrong extension, and the options that apply to it.
FORMATS = {
    "spreadsheet": (rb"PK\x03\x04", _SHEET_OPTIONS),
    "xls": (rb"\xd0\xcf\x11\xe0", _SHEET_OPTIONS),
    "parquet": (rb"PAR1[\x00-\x1f]", ()),
    "stata": (rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", ("encoding",)),
    "spss": (rb"\$FL[23]@\(#\)", ("encoding",)),
    "sas7bdat": (rb"\x00{12}\xc2\xea\x81\x60", ("encoding",)),
    "xport": (rb"HEADER RECORD\*{7}LIB", ("encoding",)),
    "R": (rb"RD[XA][23]\r?\n|X\n\x00\x00\x00[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n", ("sheet",)),
    "text": (rb"", ("encoding", "delimiter", "decimal", "header_row")),
}
_PACKINGS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}


def format_of(raw: bytes) -> str:
    """A key of `FORMATS`."""
    return next(kind for kind, (start, _) in FORMATS.items() if re.match(start, raw))


def local_file(path: PathLike) -> Path:
    """The path, if it is that of a file on this machine."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give the path of a file, not a {type(path).__name__}.")
    if re.match(r"\w\w+://", str(path)):
        raise InputError(f"Only files are read, not addresses. Download {path} first.")
    return Path(os.path.expanduser(path))  # noqa: PTH111 - Path.expanduser raises on Excel's "~$" names.


def local_files(paths: PathLike | Sequence[PathLike]) -> list[Path]:
    """One path or several, of which no two are the same file."""
    listed = paths if isinstance(paths, list | tuple) and paths else [paths]
    files = [local_file(path) for path in listed]  # type: ignore[arg-type]
    for earlier, later in combinations(files, 2):
        with suppress(OSError, ValueError):
            if filecmp.cmp(earlier, later, shallow=False):
                break
    else:
        return files
    raise InputError(f"The files overlap: {earlier.name} and {later.name} are the same. Give each once.")


@contextmanager
def open_unpacked(file: Path) -> Iterator[Any]:
    """A stream of a file's content, of any size. A missing or unreadable file gives `read_bytes`' error."""
    if not file.is_file() or not os.access(file, os.R_OK):
        if file.is_fifo():
            yield io.BytesIO()
            return
        read_bytes(file)
    with file.open("rb") as stream:
        head = stream.peek(16)
        unpack = next((opener for start, opener in _PACKINGS.items() if re.match(start, head)), None)
        with damage_explained(file.name, "compressed" if unpack else "text"):
            yield unpack(stream) if unpack else stream


def read_bytes(file: Path) -> bytes:
    """A file's content, unpacked if it is compressed."""
    try:
        size = file.stat().st_size
        limits.check_bytes(file.name, size)
        with file.open("rb") as stream:
            # A pipe has no size to check beforehand.
            raw = stream.read(size or limits.MOST_BYTES + 1)
    except FileNotFoundError:
        beside = [other.name for other in file.parent.glob("*")]
        raise InputError(f"There is no file {file}.{suggestion(file.name, beside)}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {str(file)[:200]}: {getattr(error, 'strerror', error)}.") from error
    if unpack := next((opener for start, opener in _PACKINGS.items() if re.match(start, raw)), None):
        with damage_explained(file.name, "compressed"), unpack(io.BytesIO(raw)) as unpacked:
            raw = unpacked.read(limits.MOST_BYTES + 1)
    limits.check_bytes(file.name, len(raw))
    return raw


@contextmanager
def damage_explained(name: str, kind: str) -> Iterator[None]:
    """Turn whatever a format's library raises into an InputError."""
    try:
        yield
    except (SanovaError, SanovaWarning, KeyboardInterrupt, SystemExit):
        raise
    # Each has its own, undocumented, set of exceptions for a damaged file, and Rust's is no `Exception`.
    except BaseException as error:
        raise InputError(
            f"Cannot read {name} as a {kind} file ({type(error).__name__}: {str(error)[:200]}). It may be "
            "cut short, damaged or protected by a password. Export it again, or save it as CSV."
        ) from error

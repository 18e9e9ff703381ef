"""Atomic writing, and the folders that ship with the package."""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sanova.errors import InputError

PathLike = str | os.PathLike[str]

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_ACCESS_LIST = "system.posix_acl_access"


class WriteError(InputError):
    """A file cannot be written. `cause` is the system's reason."""

    def __init__(self, target: Path, cause: OSError) -> None:
        super().__init__(target, cause)
        self.target, self.cause = target, cause

    def __str__(self) -> str:
        reason = self.cause.strerror or self.cause
        if self.cause.errno in _NO_ROOM:
            return f"Cannot write {self.target}: there is no room ({reason}). Free some space."
        return f"Cannot write {self.target}: {reason}. Close it if open, or pick another path."


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only if the block ends without an error.

    The scratch file has the same name as the target, because some formats record their file's name.
    """
    target = Path(path).expanduser()
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".writing-") as folder:
            scratch = Path(folder) / target.name
            yield scratch
            keep_permissions(target, scratch)
            scratch.replace(target)
    except OSError as error:
        raise WriteError(target, error) from error


def keep_permissions(old: Path, new: Path) -> None:
    """Give a file the mode, group and owner of the one that it will replace, as far as is allowed."""
    if not old.is_file():
        return
    about = old.stat()
    if hasattr(os, "chown"):
        for owner, group in ((-1, about.st_gid), (about.st_uid, -1)):
            with suppress(OSError):
                os.chown(new, owner, group)
    with suppress(OSError):
        shutil.copymode(old, new)
    if hasattr(os, "getxattr"):
        with suppress(OSError):
            os.setxattr(new, _ACCESS_LIST, os.getxattr(old, _ACCESS_LIST))


def shipped(folder: str) -> Path:
    """`r_reference` or `spatial_data`: inside the package when installed, beside `pkg/` in a checkout."""
    package = Path(__file__).parent
    return package / folder if (package / folder).is_dir() else package.parents[1] / folder

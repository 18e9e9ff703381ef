"""Atomic writing, and the folders that ship with the package."""

import errno
import os
import secrets
import shutil
import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sanova.errors import InputError

PathLike = str | os.PathLike[str]

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_STAGING = ".sanova-run-"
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
        with staging_folder(target.parent, [target]) as folder:
            scratch = folder / target.name
            yield scratch
            keep_permissions(target, scratch)
            scratch.replace(target)
    except OSError as error:
        raise WriteError(target, error) from error


@contextmanager
def staging_folder(parent: Path, replacing: Iterable[Path]) -> Iterator[Path]:
    """Yield a hidden folder for files that will be moved into `parent`, and remove it however the run ends.

    It is made as any folder is. A private one, as `tempfile` makes, would on Windows pass its permissions
    to the files, and colleagues could not read them (CPython issue 118486).
    """
    clear_killed_runs(parent)
    folder = parent / f"{_STAGING}{os.getpid()}-{secrets.token_hex(4)}"
    with _tidy_termination():
        try:
            folder.mkdir()
            # The new copy of a file that its owner keeps from others is never open to them.
            if os.name == "posix" and any(
                old.is_file() and not old.stat().st_mode & 0o4 for old in replacing
            ):
                with suppress(OSError):
                    folder.chmod(folder.stat().st_mode & ~0o077)
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def clear_killed_runs(parent: Path) -> None:
    """Remove what was being staged by a process that was killed outright, and so could not tidy up."""
    for folder in parent.glob(f"{_STAGING}*"):
        import psutil

        process = folder.name.removeprefix(_STAGING).partition("-")[0]
        if process.isdecimal() and not psutil.pid_exists(int(process)):
            shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _tidy_termination() -> Iterator[None]:
    """Let a request to terminate unwind the block, as Ctrl-C does, before it ends the process."""
    kinds = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    is_main = threading.current_thread() is threading.main_thread()
    kinds = [kind for kind in kinds if is_main and signal.getsignal(kind) == signal.SIG_DFL]
    received: list[int] = []

    def unwind(kind: int, _: object) -> None:
        received.append(kind)
        if len(received) == 1:
            raise SystemExit(128 + kind)

    for kind in kinds:
        signal.signal(kind, unwind)
    try:
        yield
    finally:
        for kind in kinds:
            signal.signal(kind, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])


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

"""The output folder, which holds one whole run beside whatever else its owner keeps there.

A run is written to a hidden folder and then moved into place. Its page ends with a comment that lists its
files, by which the next run knows what to remove.
"""

import os
import re
import tempfile
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from sanova.errors import InputError, listing, warn
from sanova.files import WriteError, clear_killed_runs, keep_permissions, staging_folder

Writer = Callable[[Path], object]

REPORT, CHECK, FIT = "report.html", "validation.html", "fit.nc"
_LIST = re.compile(rb"<!-- sanova wrote: ([\w. -]+) -->\s*$")
# What a run may have left, if its page is gone or is from a release that listed nothing.
_UNLISTED = (FIT, "estimates.csv", "estimates.gpkg")


@dataclass(frozen=True)
class Folder:
    """Where a run goes, and the files that it reads and so must never replace."""

    path: Path
    inputs: tuple[Path, ...] = ()

    def check(self, names: Collection[str], *, public: bool = False) -> None:
        """Refuse a folder that cannot take a run of these files, before any time is spent on it."""
        try:
            places = (self.path.absolute(), *self.path.absolute().parents)
            nearest = next(place for place in places if os.path.lexists(place))
            if not nearest.is_dir():
                raise InputError(f"--out must name a folder, and {nearest} is a file. Pick another path.")
            with tempfile.TemporaryFile(dir=nearest, buffering=0) as probe:
                probe.write(b"\0")
            clear_killed_runs(self.path)
            earlier = self._earlier(names)
            for name in sorted({*names, *earlier}):
                self._require_replaceable(self.path / name)
        except OSError as error:
            raise WriteError(self.path, error) from error
        if public and (strays := self._strays([*names, *earlier])):
            raise InputError(
                f"{self.path} holds {listing(strays)}, which may be from an earlier run and hold counts. "
                "Remove them, or give public output a folder of its own."
            )

    def write(self, files: Mapping[str, Writer], *, public: bool = False) -> list[Path]:
        """Put these files in place of the last run's: all of them, or if anything fails, none."""
        self.check(files, public=public)
        target = self.path
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            with staging_folder(self.path, [self.path / name for name in files]) as staging:
                for name, write in files.items():
                    target = self.path / name
                    write(staging / name)
                    if name in (REPORT, CHECK):
                        with (staging / name).open("a", encoding="ascii") as page:
                            page.write(f"\n<!-- sanova wrote: {' '.join(files)} -->\n")
                    keep_permissions(target, staging / name)
                target = self.path
                self._swap(staging, list(files))
        except OSError as error:
            raise WriteError(target, error) from error
        except WriteError as error:
            raise WriteError(target, error.cause) from error
        if REPORT in files and (strays := self._strays(files)):
            warn(f"{self.path} also holds {listing(strays)}, from some earlier run and not from this one.")
        return [self.path / name for name in files]

    def _require_replaceable(self, target: Path) -> None:
        if target.is_dir():
            raise InputError(f"{target} is a folder, and a file of that name is due. Pick another --out.")
        for source in self.inputs:
            if target.exists() and target.samefile(source):
                raise InputError(
                    f"{source} is an input, and this run would write over it or remove it, as {target}. "
                    "Pick another --out."
                )

    def _earlier(self, names: Collection[str]) -> set[str]:
        """The files that these make obsolete. A check can join a run, but a run outdates its check."""
        listed = set[str]()
        for page in (REPORT, CHECK) if REPORT in names else (CHECK,):
            with suppress(FileNotFoundError, IsADirectoryError), (self.path / page).open("rb") as stream:
                stream.seek(max(stream.seek(0, os.SEEK_END) - 4096, 0))
                if found := _LIST.search(stream.read()):
                    listed.update(found[1].decode().split())
        return {name for name in listed if (self.path / name).is_file()}

    def _strays(self, accounted: Collection[str]) -> list[str]:
        return [name for name in _UNLISTED if name not in accounted and (self.path / name).exists()]

    def _swap(self, staging: Path, names: list[str]) -> None:
        aside = staging / "earlier"
        aside.mkdir()
        outgoing = [name for name in {*names, *self._earlier(names)} if os.path.lexists(self.path / name)]
        moves = [(self.path / name, aside / name) for name in outgoing]
        _move_all([*moves, *((staging / name, self.path / name) for name in names)])


def _move_all(moves: Iterable[tuple[Path, Path]]) -> None:
    """Rename each file, and undo it all after an error or Ctrl-C."""
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            if not os.path.lexists(source):
                with suppress(OSError):
                    target.replace(source)
        raise

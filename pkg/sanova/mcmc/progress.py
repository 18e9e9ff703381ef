"""The progress bar."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager


class Meter:
    """Counts sweeps, and shows nothing."""

    def expect(self, stage: str, left: int) -> None:
        """Name the stage, and say how many sweeps are left in all, from which the time left follows."""

    def begin(self, stage: str, total: int) -> None:
        """The same, before any work is done."""
        self.expect(stage, total)

    def advance(self, sweeps: int) -> None:
        """Record sweeps that are done."""


class _Bar(Meter):
    def __init__(self) -> None:
        from rich.console import Console
        from rich.progress import Progress

        self.display = Progress(console=Console(stderr=True))
        self.task = self.display.add_task("Preparing", total=None)

    def expect(self, stage: str, left: int) -> None:
        self.display.update(self.task, description=stage, total=self.display.tasks[0].completed + left)

    def advance(self, sweeps: int) -> None:
        self.display.advance(self.task, sweeps)


@contextmanager
def meter(show: bool | None) -> Iterator[Meter]:
    """A bar on standard error; with `show=None`, only in a terminal or a notebook."""
    if show is None:
        show = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not show:
        yield Meter()
        return
    bar = _Bar()
    with bar.display:
        yield bar

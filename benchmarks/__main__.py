"""`python -m benchmarks [name ...]`."""

import os
import time
import traceback
from dataclasses import asdict
from typing import Annotated

import typer

from benchmarks import (
    atlas,
    collapse,
    growth,
    line_list,
    peer_waits,
    races,
    repeated_measures,
    results,
    waits,
)
from benchmarks.rows import Case, Row
from replications import records
from sanova.cli.console import plainly
from sanova.errors import InputError

CASES: dict[str, Case] = {
    **waits.CASES,
    **atlas.CASES,
    **races.CASES,
    **peer_waits.CASES,
    **collapse.CASES,
    **repeated_measures.CASES,
    **line_list.CASES,
    **growth.CASES,
}
PAGE, README = records.ROOT / "docs" / "speed.md", records.ROOT / "README.md"


def _run(name: str, quick: bool) -> bool:
    """Whether the case finished, with no answer in dispute. Its rows are saved as they come."""
    rows: list[Row] = []
    began = time.perf_counter()
    try:
        for row in CASES[name].run(quick):
            rows.append(row)
            figures = {key: value for key, value in asdict(row).items() if value is not None}
            words = (f"{key} {v:.4g}" if isinstance(v, float) else f"{key} {v}" for key, v in figures.items())
            typer.echo(f"{name}: {'; '.join(words)}")
            if not quick:
                results.write(name, rows)
    except Exception:
        # One failure must not cost a long run its other cases.
        typer.echo(f"{name} failed.\n{traceback.format_exc()}", err=True)
        return False
    typer.echo(f"{name} took {(time.perf_counter() - began) / 60:.1f} minutes.")
    return all(getattr(row, "agree", None) is not False for row in rows)


def _keep_to(core: int) -> None:
    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set()
    if core not in allowed:
        raise InputError(f"--core needs Linux, and one of the cores {sorted(allowed)}.")
    os.sched_setaffinity(0, {core})


def main(
    names: Annotated[list[str] | None, typer.Argument(help="Cases, or groups such as wait.")] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Small runs to try the code; saves none.")] = False,
    core: Annotated[int | None, typer.Option(help="The core for cases that use one. Linux only.")] = None,
    show: Annotated[bool, typer.Option("--list", help="Only list the cases, with their minutes.")] = False,
    docs: Annotated[bool, typer.Option("--docs", help="Only rewrite the docs' tables.")] = False,
) -> None:
    """Time sanova, on an idle machine. Exits with 1 if a case fails, or a peer's answer disagrees."""
    chosen = records.choose(names or [], list(CASES))
    if docs:
        for page in (PAGE, README):
            page.write_text(results.filled(page, list(CASES)), "utf-8")
    elif show:
        for name in chosen:
            typer.echo(f"{name:<32}{CASES[name].minutes:>5.1f}")
    else:
        if core is not None:
            if wide := [name for name in chosen if name in waits.CASES | atlas.CASES]:
                raise InputError(f"{wide[0]} is timed on every core, so run it without --core.")
            _keep_to(core)
        if failed := [name for name in chosen if not _run(name, quick)]:
            typer.echo(f"Failed, or disagreed with a peer: {', '.join(failed)}.", err=True)
            raise typer.Exit(1)


if __name__ == "__main__":
    typer.run(plainly(main))

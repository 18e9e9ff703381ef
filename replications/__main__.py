"""`python -m replications [--quick] [name ...]`."""

from pathlib import Path
from typing import Annotated

import typer

from replications import records, verdicts
from replications.harness import Study
from sanova.cli.console import plainly
from sanova.report.cells import plain_table

PACKAGE = records.ROOT / "replications"
DOCS = records.ROOT / "docs"


def main(
    names: Annotated[list[str] | None, typer.Argument(help="Studies to run; by default all.")] = None,
    quick: Annotated[bool, typer.Option("--quick", help="A few replicates, and nothing written.")] = False,
    resume: Annotated[
        Path | None, typer.Option(help="Keep finished replicates here, and reuse them.")
    ] = None,
    docs: Annotated[
        bool, typer.Option("--docs", help="Only rewrite the docs' tables from results/.")
    ] = False,
) -> None:
    """Repeat the papers' studies and calibrate the samplers. Exits with 1 if a calibration fails."""
    if docs:
        for page in DOCS.glob("*.md"):
            page.write_text(records.filled(page.read_text("utf-8"), "replications", verdicts.table), "utf-8")
        return
    study = Study(quick=quick, resume=resume, figures=None if quick else DOCS / "img")
    passed = True
    for name in records.choose(names or [], records.runnable(PACKAGE)):
        frame = records.rows_of(f"replications.{name}", study)
        typer.echo(f"{name}\n{plain_table(frame, most_rows=len(frame))}\n")
        passed &= all(frame.get("passed", []))
        if not quick:
            records.write_results(frame, verdicts.RESULTS / f"{name}.csv")
    if not passed:
        raise typer.Exit(1)


if __name__ == "__main__":
    typer.run(plainly(main))

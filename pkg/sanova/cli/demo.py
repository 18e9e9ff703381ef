"""`sanova demo`: the main job, on bundled data."""

from pathlib import Path
from typing import Annotated

import typer

from sanova.cli import answers, common, options
from sanova.cli.map import finish_map


@common.writes(*answers.FILES)
def demo(
    out: Annotated[Path, typer.Option(help="The folder for the estimates and the report.")] = Path(
        "sanova-demo"
    ),
    progress: options.Progress = None,
) -> None:
    """Map sudden infant deaths in North Carolina, with 1974-78 and 1979-84 as two outcomes."""
    from sanova import datasets
    from sanova.models.risks.api import smooth_map

    counts, areas = datasets.north_carolina()
    fit = smooth_map(
        counts,
        areas,
        area="fips",
        cases="deaths",
        disease="period",
        population="births",
        seed=1,
        progress=progress,
    )
    finish_map(fit, out)
    typer.echo(f"\nOpen {out / 'report.html'} in a browser.")

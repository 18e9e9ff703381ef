"""`sanova collapse`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from sanova.cli import common, options
from sanova.errors import InputError

if TYPE_CHECKING:
    from sanova.geography.areas import Areas


@common.writes("summary.csv", "coefficients.csv", "path.csv", "report.html")
def collapse(
    data: options.Data,
    formula: Annotated[str, Option(help='One response and main effects: "y ~ a + b".')],
    adaptive: Annotated[bool, Option(help="Shrink large differences less.")] = True,
    tune: Annotated[str, Option(help="How to choose the bound: bic, aic, gcv, cv or fsr.")] = "bic",
    t: Annotated[float | None, Option("--t", help="The bound itself, in place of --tune.")] = None,
    folds: Annotated[int, Option(help="The folds of --tune cv.")] = 10,
    fsr: Annotated[float, Option(help="The false selection rate at which --tune fsr aims.")] = 0.05,
    adjacent: Annotated[
        list[str] | None, Option(help="A factor in which only adjacent levels fuse. May be repeated.")
    ] = None,
    map_: Annotated[Path | None, Option("--map", help="A map, so that only neighbours fuse.")] = None,
    id_: Annotated[str | None, Option("--id", help="The map's column of ids.")] = None,
    area: Annotated[str | None, Option(help="The factor that holds the map's ids.")] = None,
    contiguity: options.Contiguity = "queen",
    snap: options.Snap = 0.0,
    bootstrap: Annotated[
        int | None, Option(help="Write how often each pair fuses in this many resamples.")
    ] = None,
    validate: Annotated[bool, Option("--validate", help="Check the solution against R's quadprog.")] = False,
    seed: Annotated[int | None, Option(help="For the folds, the splits and the bootstrap.")] = None,
    out: options.Out = None,
    *,
    reading: options.Reading,
) -> None:
    """Fuse the levels of each factor into groups, and drop factors with no effect (CAS-ANOVA).

    --out gets summary.csv, coefficients.csv, path.csv and report.html, and with --bootstrap, bootstrap.csv.
    """
    import pandas as pd

    from sanova.collapse.api import collapse_levels

    if bootstrap is not None and out is None:
        raise InputError("--bootstrap writes bootstrap.csv, so it needs a folder. Add --out.")
    if bootstrap is not None:
        common.reserve(out, "bootstrap.csv")
    table = reading.table(data)
    areas = _areas(map_, id_, area, contiguity, snap)
    fit = collapse_levels(
        formula,
        table,
        adaptive,
        tune,
        t=t,
        folds=folds,
        fsr=fsr,
        adjacent=adjacent or (),
        areas=areas,
        seed=seed,
    )
    coefficients = pd.concat([fit.coef, fit.refit_coef], axis=1).rename_axis("term").reset_index()
    tables = {"summary.csv": fit.summary(), "coefficients.csv": coefficients, "path.csv": fit.path}
    if bootstrap is not None:
        tables["bootstrap.csv"] = fit.bootstrap(bootstrap)
    common.finish(fit, out, tables)
    if validate:
        from sanova.validation.api import validate as against_r

        validation = against_r(fit)
        typer.echo(f"\n{validation!r}")
        raise typer.Exit(0 if validation.passed else 1)


def _areas(
    path: Path | None, id_: str | None, area: str | None, contiguity: str, snap: float
) -> "dict[str, Areas] | None":
    if (path, id_, area, contiguity, snap) == (None, None, None, "queen", 0):
        return None
    if path is None or id_ is None or area is None:
        raise InputError("Regions need all of --map, --id (its column of ids) and --area (the factor).")
    from sanova.geography.areas import Areas

    return {area: Areas.from_file(path, id=id_, contiguity=contiguity, snap=snap)}

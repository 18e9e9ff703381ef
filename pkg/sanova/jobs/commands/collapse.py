"""`sanova collapse`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from sanova.errors import InputError
from sanova.jobs.commands import options
from sanova.jobs.job import command
from sanova.jobs.settings import Option
from sanova.jobs.work import Output, Work

if TYPE_CHECKING:
    from sanova.geography.areas import Areas


@command("collapse", "summary.csv", "coefficients.csv", "path.csv", "report.html")
def collapse(
    work: Work,
    data: options.Data,
    formula: Annotated[str, Option('One response and main effects: "y ~ a + b".')],
    adaptive: Annotated[bool, Option("Shrink large differences less.")] = True,
    tune: Annotated[str, Option("How to choose the bound: bic, aic, gcv, cv or fsr.")] = "bic",
    t: Annotated[float | None, Option("The bound itself, in place of --tune.")] = None,
    folds: Annotated[int, Option("The folds of --tune cv.")] = 10,
    fsr: Annotated[float, Option("The false selection rate at which --tune fsr aims.")] = 0.05,
    adjacent: Annotated[
        list[str] | None, Option("A factor in which only adjacent levels fuse. May be repeated.")
    ] = None,
    map: Annotated[Path | None, Option("A map, so that only neighbours fuse.")] = None,
    id: Annotated[str | None, Option("The map's column of ids.")] = None,
    area: Annotated[str | None, Option("The factor that holds the map's ids.")] = None,
    contiguity: options.Contiguity = "queen",
    snap: options.Snap = 0.0,
    bootstrap: Annotated[
        int | None, Option("Write how often each pair fuses in this many resamples.")
    ] = None,
    validate: Annotated[bool, Option("Check the solution against R's quadprog.")] = False,
    seed: Annotated[int | None, Option("For the folds, the splits and the bootstrap.")] = None,
    *,
    reading: options.Reading,
    out: options.Out = None,
) -> Output:
    """Fuse the levels of each factor into groups, and drop factors with no effect (CAS-ANOVA).

    --out gets summary.csv, coefficients.csv, path.csv and report.html, and with --bootstrap, bootstrap.csv.
    """
    import pandas as pd

    from sanova.collapse.api import collapse_levels

    if bootstrap is not None and not work.in_full:
        raise InputError("--bootstrap writes bootstrap.csv, so it needs a folder. Add --out.")
    if bootstrap is not None:
        work.reserve("bootstrap.csv")
    table = reading.table(data)
    areas = _areas(map, id, area, contiguity, snap)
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
    tables = {"summary": fit.summary(), "coefficients": coefficients, "path": fit.path}
    if bootstrap is not None:
        tables["bootstrap"] = fit.bootstrap(bootstrap)

    def agrees_with_r() -> bool:
        from sanova.validation.api import validate as against_r

        validation = against_r(fit)
        work.say(f"\n{validation!r}")
        return validation.passed

    return Output(fit, tables, afterwards=lambda: not validate or agrees_with_r())


def _areas(
    path: Path | None, id_: str | None, area: str | None, contiguity: str, snap: float
) -> "dict[str, Areas] | None":
    if (path, id_, area, contiguity, snap) == (None, None, None, "queen", 0):
        return None
    if path is None or id_ is None or area is None:
        raise InputError("Regions need all of --map, --id (its column of ids) and --area (the factor).")
    from sanova.geography.areas import Areas

    return {area: Areas.from_file(path, id=id_, contiguity=contiguity, snap=snap)}

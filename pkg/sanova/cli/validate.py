"""The command validate."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import sanova
from sanova.cli import classical, common, options
from sanova.errors import InputError, listing, require_choice

_METHODS = {
    "anova": ("anova", {"type", "weights"}),
    "manova": ("manova", {"type", "test", "weights"}),
    "tukey": ("tukey_hsd", {"level", "terms"}),
    "means": ("marginal_means", {"terms", "by", "adjust", "control", "level", "weights"}),
    "welch": ("welch_anova", {"level"}),
    "collapse": ("collapse_levels", set[str]()),
}
_MAP = {"id", "contiguity", "snap", "crs", "layer"}


@common.writes("validation.csv", "validation.html")
def validate(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A saved fit (fit.nc), a table or a map.")],
    posterior: Annotated[
        bool, typer.Option("--posterior", help="For a saved fit: also run the reference sampler. Slow.")
    ] = False,
    formula: Annotated[str | None, typer.Option("--formula", help="For a table: the model to check.")] = None,
    method: Annotated[
        str | None,
        typer.Option("--method", help="anova, manova (the defaults), tukey, means, welch or collapse."),
    ] = None,
    type: Annotated[int | None, typer.Option("--type", help="As for anova and manova.")] = None,
    test: Annotated[str | None, typer.Option("--test", help="As for manova.")] = None,
    level: Annotated[float | None, typer.Option("--level", help="As for tukey, means and welch.")] = None,
    terms: Annotated[list[str] | None, typer.Option("--terms", help="As for tukey and means.")] = None,
    by: classical.By = None,
    adjust: classical.Adjust = None,
    control: classical.Control = None,
    weights: classical.Weights = None,
    id: Annotated[str | None, typer.Option("--id", help="For a map: the column of area ids.")] = None,
    contiguity: Annotated[str | None, typer.Option("--contiguity", help="As for map.")] = None,
    snap: Annotated[float | None, typer.Option("--snap", help="As for map.")] = None,
    crs: options.Crs = None,
    layer: options.Layer = None,
    time_limit: Annotated[float, typer.Option("--time-limit", help="Seconds for each step in R.")] = 1800,
    out: options.Out = None,
    *,
    reading: options.Reading,
) -> None:
    """Check a saved fit, a table's analysis or a map's neighbours against R.

    Exits with 0 if all agree, 1 if any quantity differs, and 2 if the check could not be made.
    """
    from sanova.tables.write import write_csv

    flags: dict[str, Any] = {"formula": formula, "method": method, "type": type, "test": test}
    flags |= {"level": level, "terms": terms or None, "by": by or None}
    flags |= {"adjust": adjust, "control": control, "weights": weights}
    flags |= {"id": id, "contiguity": contiguity, "snap": snap, "crs": crs, "layer": layer}
    flags |= reading.keywords()
    subject = _subject(file, {name: value for name, value in flags.items() if value is not None}, reading)
    validation = sanova.validate(subject, posterior=posterior, time_limit=time_limit)
    # Names of their own, so that the check can share a folder with the fit's report.
    files: dict[str, Any] = {
        "validation.csv": partial(write_csv, validation.summary()),
        "validation.html": validation.report,
    }
    common.deliver(repr(validation), out, files)
    if not validation.passed:
        raise typer.Exit(1)


def _subject(file: Path, given: dict[str, Any], reading: options.Reading) -> Any:
    if "formula" in given:
        return _analysis(file, given, reading)
    if "id" in given:
        _require_only(given, _MAP, "a map")
        return sanova.Areas.from_file(file, **given)
    try:
        fit = sanova.load(file)
    except InputError as error:
        raise InputError(f"{error} To check a table, give --formula; to check a map, give --id.") from error
    _require_only(given, set(), "a saved fit")
    return fit


def _analysis(file: Path, given: dict[str, Any], reading: options.Reading) -> Any:
    from sanova.design.formula import expand_formula

    table = reading.table(file)
    formula = given["formula"]
    method = given.get("method") or ("manova" if expand_formula(formula, []).responses[1:] else "anova")
    require_choice("--method", method, _METHODS)
    function, own = _METHODS[method]
    _require_only(given, {"formula", "method", *own, *reading.keywords()}, method)
    return getattr(sanova, function)(formula, table, **{name: given[name] for name in own & set(given)})


def _require_only(given: dict[str, Any], allowed: set[str], subject: str) -> None:
    if stray := [f"--{name.replace('_', '-')}" for name in given if name not in allowed]:
        raise InputError(
            f"{listing(stray)} cannot be used when checking {subject}. See sanova validate --help."
        )

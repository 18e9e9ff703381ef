"""The command validate."""

from pathlib import Path
from typing import Annotated, Any

import sanova
from sanova.errors import InputError, listing, require_choice
from sanova.folder import CHECK
from sanova.jobs.commands import classical, options
from sanova.jobs.job import command
from sanova.jobs.settings import Option
from sanova.jobs.work import Output, Work

_METHODS = {
    "anova": ("anova", {"type", "weights"}),
    "manova": ("manova", {"type", "test", "weights"}),
    "tukey": ("tukey_hsd", {"level", "terms"}),
    "means": ("marginal_means", {"terms", "by", "adjust", "control", "level", "weights"}),
    "welch": ("welch_anova", {"level"}),
    "collapse": ("collapse_levels", set[str]()),
}
_MAP = {"id", "contiguity", "snap", "crs", "layer"}


@command("validate", "validation.csv", "validation.html")
def validate(
    work: Work,
    file: Annotated[Path, Option("A saved fit (fit.nc), a table or a map.", metavar="FILE", positional=True)],
    posterior: Annotated[bool, Option("For a saved fit: also run the reference sampler. Slow.")] = False,
    formula: Annotated[str | None, Option("For a table: the model to check.")] = None,
    method: Annotated[
        str | None,
        Option("anova, manova (the defaults), tukey, means, welch or collapse."),
    ] = None,
    type: Annotated[int | None, Option("As for anova and manova.")] = None,
    test: Annotated[str | None, Option("As for manova.")] = None,
    level: Annotated[float | None, Option("As for tukey, means and welch.")] = None,
    terms: Annotated[list[str] | None, Option("As for tukey and means.")] = None,
    by: classical.By = None,
    adjust: classical.Adjust = None,
    control: classical.Control = None,
    weights: classical.Weights = None,
    id: Annotated[str | None, Option("For a map: the column of area ids.")] = None,
    contiguity: Annotated[str | None, Option("As for map.")] = None,
    snap: Annotated[float | None, Option("As for map.")] = None,
    crs: options.Crs = None,
    layer: options.Layer = None,
    time_limit: Annotated[float, Option("Seconds for each step in R.")] = 1800,
    *,
    reading: options.Reading,
    out: options.Out = None,
) -> Output:
    """Check a saved fit, a table's analysis or a map's neighbours against R.

    Exits with 0 if all agree, 1 if any quantity differs, and 2 if the check could not be made.
    """
    flags: dict[str, Any] = {"formula": formula, "method": method, "type": type, "test": test}
    flags |= {"level": level, "terms": terms or None, "by": by or None}
    flags |= {"adjust": adjust, "control": control, "weights": weights}
    flags |= {"id": id, "contiguity": contiguity, "snap": snap, "crs": crs, "layer": layer}
    flags |= reading.keywords()
    subject = _subject(file, {name: value for name, value in flags.items() if value is not None}, reading)
    validation = sanova.validate(subject, posterior=posterior, time_limit=time_limit)
    # Names of their own, so that the check can share a folder with the fit's report.
    tables, files = {"validation": validation.summary()}, {CHECK: validation.report}
    return Output(validation, tables, files, afterwards=lambda: validation.passed)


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

"""Check observed against expected cases with R's `poisson.test`."""

from sanova.models.indirect import IndirectRatios
from sanova.rbridge.service import call_r
from sanova.validation.comparison import Checks, exact
from sanova.validation.direct import rows_with_values

_COLUMNS = ("median", "lower", "upper", "p_value", "cases_needed", "detectable_ratio")


def checks(result: IndirectRatios, *, posterior: bool) -> Checks:
    """Every ratio that has a value. R is given the expected counts."""
    table = result.summary()
    known, names, left_out = rows_with_values(table, "median", result.dims)
    counts = {name: table.loc[known, name].to_numpy(float) for name in ("cases", "expected")}
    theirs = call_r("indicators", "indirect", **counts, level=result.level, power=result.power)
    found = (
        exact(name.replace("median", "ratio"), table.loc[known, name], column, names, absolute=1e-300)
        for name, column in zip(_COLUMNS, theirs.T, strict=True)
    )
    return [*found, *left_out]

"""Smoothed rates and disease maps, and the ANOVA family behind them, for cells too small to trust.

    counts, areas = sanova.datasets.north_carolina()  # or a table, and Areas.from_file(path, id=...)
    fit = sanova.smooth_map(counts, areas, area="fips", cases="deaths", disease="period", population="births")
    fit.summary()
    fit.report("report.html")

For age-adjusted rates, give a table by age to `smooth_rates`, or to `direct_rates` for no smoothing.
Without a map, give a formula such as "y ~ a * b" and a table to `anova`, `manova`, `tukey_hsd`,
`bayes_anova`, `array_anova`, `smooth_anova` or `collapse_levels`.

The names in `__all__` are the public interface. They load on first use, so the import stays quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sanova.errors import ConvergenceWarning, InputError, SanovaError, SanovaWarning
from sanova.version import __version__ as __version__

if TYPE_CHECKING:
    from sanova import datasets, simulate
    from sanova.answers.inequality.scores import quantile_groups
    from sanova.batch.api import fit_many
    from sanova.bayes.array.api import array_anova
    from sanova.bayes.smooth.api import smooth_anova
    from sanova.bayes.table.api import bayes_anova
    from sanova.classical.anova import anova
    from sanova.classical.manova import manova
    from sanova.classical.means import marginal_means
    from sanova.classical.tukey import tukey_hsd
    from sanova.classical.welch import welch_anova
    from sanova.collapse.api import collapse_levels
    from sanova.counts.line_list import tabulate
    from sanova.geography.areas import Areas
    from sanova.jobs.api import run
    from sanova.loading import load
    from sanova.models.direct import direct_rates
    from sanova.models.direct_lives import life_expectancy, years_lost
    from sanova.models.indirect import indirect_ratios
    from sanova.models.rates.api import smooth_rates
    from sanova.models.risks.api import smooth_map
    from sanova.models.scan import scan
    from sanova.priors import Gamma, Wishart
    from sanova.results.compare import compare
    from sanova.tables.read import read_table
    from sanova.validation.api import validate

_HOMES = {
    "Areas": "geography.areas",
    "Gamma": "priors",
    "Wishart": "priors",
    "anova": "classical.anova",
    "array_anova": "bayes.array.api",
    "bayes_anova": "bayes.table.api",
    "collapse_levels": "collapse.api",
    "compare": "results.compare",
    "direct_rates": "models.direct",
    "fit_many": "batch.api",
    "indirect_ratios": "models.indirect",
    "life_expectancy": "models.direct_lives",
    "load": "loading",
    "manova": "classical.manova",
    "marginal_means": "classical.means",
    "quantile_groups": "answers.inequality.scores",
    "read_table": "tables.read",
    "run": "jobs.api",
    "scan": "models.scan",
    "smooth_anova": "bayes.smooth.api",
    "smooth_map": "models.risks.api",
    "smooth_rates": "models.rates.api",
    "tabulate": "counts.line_list",
    "tukey_hsd": "classical.tukey",
    "validate": "validation.api",
    "welch_anova": "classical.welch",
    "years_lost": "models.direct_lives",
}
_MODULES = ("datasets", "simulate")

__all__ = [
    "Areas",
    "ConvergenceWarning",
    "Gamma",
    "InputError",
    "SanovaError",
    "SanovaWarning",
    "Wishart",
    "anova",
    "array_anova",
    "bayes_anova",
    "collapse_levels",
    "compare",
    "datasets",
    "direct_rates",
    "fit_many",
    "indirect_ratios",
    "life_expectancy",
    "load",
    "manova",
    "marginal_means",
    "quantile_groups",
    "read_table",
    "run",
    "scan",
    "simulate",
    "smooth_anova",
    "smooth_map",
    "smooth_rates",
    "tabulate",
    "tukey_hsd",
    "validate",
    "welch_anova",
    "years_lost",
]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)

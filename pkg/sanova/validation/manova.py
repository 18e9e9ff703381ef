"""Check a MANOVA table against R's summary.manova."""

from sanova.classical.core.multivariate import TESTS
from sanova.classical.manova import ManovaResult, statistic_of
from sanova.classical.result import model_of
from sanova.rbridge.service import call_r
from sanova.validation.comparison import Checks, exact
from sanova.validation.linear import ROUNDING, design_for_r, p_value_slack, term_order


def checks(result: ManovaResult, *, posterior: bool) -> Checks:
    """Every number in the table."""
    ours, (design, type), name = result.summary(), model_of(result), statistic_of(result)
    theirs = call_r(
        "classical", "manova_table", design=design_for_r(design), type=type, test=list(TESTS).index(name) + 1
    )
    df, statistic, f, num_df, den_df, p_value = theirs["stats"].T
    terms, f_slack = ours["term"], ROUNDING * design.n_rows
    return [
        term_order(design, terms, theirs["term"]),
        exact("df", ours["df"], df, terms, relative=0),
        exact("statistic", ours["statistic"], statistic, terms, absolute=ROUNDING * (name != "wilks")),
        exact("f", ours["f"], f, terms, absolute=f_slack),
        exact("num_df", ours["num_df"], num_df, terms, relative=0),
        exact("den_df", ours["den_df"], den_df, terms, absolute=ROUNDING),
        exact("p_value", ours["p_value"], p_value, terms, absolute=p_value_slack(f, f_slack, num_df, den_df)),
    ]

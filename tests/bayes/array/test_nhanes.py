"""The average posterior standard deviations were computed from the same file with separate code."""

import pytest

import sanova
from replications import nhanes


@pytest.mark.parametrize(
    ("prior", "checked"), [("array", (0.094, 0.109, 0.126)), ("independent", (0.120, 0.131, 0.150))]
)
def test_default_settings_converge_to_the_checked_values(shared_data, prior, checked):
    fit = sanova.array_anova(nhanes.FORMULA, nhanes.diet(), prior, seed=1)
    cells = fit.summary()
    assert cells.groupby("response")["sd"].mean()[nhanes.RESPONSES].tolist() == pytest.approx(
        checked, abs=0.01
    )
    assert (cells["n"].min(), cells["n"].max(), len(cells)) == (1, 93, 300)
    means = fit._convergence_table.query("variable == 'cell_mean'")
    assert len(means) == 300
    assert means["ess_bulk"].min() > 400
    assert means["r_hat"].max() < 1.01
    assert fit.converged

import pandas as pd
import pytest

import sanova
from tests.measures.deaths import COLUMNS, deaths
from tests.measures.test_life_expectancy import regrouped
from tests.models.test_scan import NAMES, grid
from tests.rbridge.live import assert_passes

pytestmark = pytest.mark.filterwarnings("ignore::sanova.SanovaWarning")
ROWS = deaths([1.4, 1, 0.8], size=6000)
COUNTS = pd.DataFrame(
    [(n, e) for n in (0, 1, 3, 4, 9, 30, 900) for e in (0.05, 1, 3.5, 4, 26.2, 1000)], columns=["n", "e"]
)


@pytest.mark.parametrize(
    "make",
    [
        lambda: sanova.life_expectancy(ROWS, **COLUMNS, by="sex", level=0.9),
        lambda: sanova.life_expectancy(
            regrouped(ROWS, [0, *range(5, 90, 10)]), **COLUMNS, by="sex", open_age=75
        ),
        lambda: sanova.years_lost(ROWS, **COLUMNS, by="sex", standard="who2000"),
        lambda: sanova.years_lost(ROWS, **COLUMNS, by="sex", before=65, standard="crude", pool="sex"),
        lambda: sanova.years_lost(ROWS, **COLUMNS, by="sex", by_age=True),
        lambda: sanova.indirect_ratios(
            COUNTS.reset_index(), area="index", cases="n", expected="e", totals="keep"
        ),
        lambda: sanova.scan(grid(years=(1, 2, 3, 4)), **NAMES, strata="age", time="year", simulations=19),
    ],
)
def test_r_agrees(make):
    assert_passes(sanova.validate(make()))

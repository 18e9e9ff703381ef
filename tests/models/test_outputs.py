"""The written tables of a result."""

import numpy as np
import pandas as pd
import pytest

import sanova
from sanova.answers import estimates
from sanova.models.base import warn_of_doubts
from sanova.models.outputs import Outputs
from sanova.models.questions import TABLES, Questions
from tests.atlas.pages import embedded
from tests.geography.maps import grid
from tests.rates.planted import planted


@pytest.mark.parametrize("room", [estimates.ROOM, 4 * 400 * 6 * 2])
def test_all_the_tables_share_one_pass(room, monkeypatch):
    """In the smaller room the rates by period cannot be held, as in a national table."""
    monkeypatch.setattr(estimates, "ROOM", room)
    fit, _ = planted(6)
    ratios = [("period", (2004, 2008), (2001, 2002)), ("period", 2008, 2001), ("area", "a001", "a004")]
    tables = Outputs(fit, Questions(level=0.9, ratios=ratios)).tables()
    not_asked = {
        "rate_ratios",
        "joinpoints",
        "above_baseline",
        "above_baseline_total",
        "inequality",
        "clusters",
    }
    assert fit.cells.calls == 1 and set(TABLES) - set(tables) == not_asked
    pd.testing.assert_frame_equal(tables["trend"], fit.trend(level=0.9))
    pd.testing.assert_frame_equal(tables["excess"], fit.rates(pool="period").excess(level=0.9))
    assert tables["ratios"]["comparison"][0] == "period: 2004 to 2008 / 2001 to 2002"


def test_the_text_and_the_atlas_are_of_what_was_asked(tmp_path):
    fit, _ = planted(areas=sanova.Areas.from_geodataframe(grid(3, 4), id="id"), prior_cases=3)
    regions = {area: f"row {at // 2}" for at, area in enumerate(fit.areas.ids)}
    outputs = Outputs(fit, Questions(ages=(0, 64), regions=regions, periods=(2002, 2008), level=0.8, fdr=0.2))
    tables, page = outputs.tables(), embedded(outputs.report(tmp_path / "a.html"))
    assert "at ages 0-64, in 2002 to 2008" in outputs.text() and "row 0" in outputs.text()
    np.testing.assert_allclose(
        page["lower"][:, 0, 1:, 1, :3].ravel(), tables["estimates"]["lower"], atol=0.051
    )
    assert page["high"][:, 0, 1:, 1, 3].sum() == len(tables["high_areas"]) > 0
    assert len(outputs.geodataframe()) == len(tables["estimates"])


def test_names_are_in_every_table_and_plot():
    frame = grid(2, 3).assign(name=list("ABCDEF"))
    fit, _ = planted(areas=sanova.Areas.from_geodataframe(frame, id="id", name="name"))
    for table in Outputs(fit, Questions()).tables().values():
        assert list(table)[:2] == ["area", "name"]
    legend = fit.plot_trend(areas=["C", fit.areas.ids[0]], sex="male").axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["Whole map", "C", "A"]


@pytest.mark.filterwarnings("ignore::sanova.ConvergenceWarning")
def test_a_group_with_no_certain_case_warns(recwarn):
    def edit(table):
        table.low[:, :, 1], table.high[:, :, 1] = 0, 9

    warn_of_doubts(planted(4)[0])
    assert not [each for each in recwarn if each.category is sanova.SanovaWarning]
    with pytest.warns(sanova.SanovaWarning, match="no certain case in the whole of sex 'male'"):
        warn_of_doubts(planted(4, edit=edit)[0])

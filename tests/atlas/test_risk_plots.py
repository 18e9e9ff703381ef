import io

import matplotlib.pyplot as plt
import numpy as np
import pytest

from sanova import InputError
from tests.atlas.conftest import quick_fit


def maps_of(figure):
    return [ax for ax in figure.axes if ax.get_title()]


def drawn(ax):
    return ax.collections[0].get_array().filled(np.nan)


def column(fit, name, query):
    return fit.summary().query(query).set_index("area").loc[list(fit.areas.ids), name].to_numpy()


def test_raw_and_smoothed_share_one_log_scale_centred_on_one(one_year):
    panels = maps_of(one_year.plot_map(limit=100))
    assert len(panels) == 4
    for ax in panels:
        np.testing.assert_allclose(
            ax.collections[0].norm([0.01, 0.1, 1, 10, 100]), [0, 0.25, 0.5, 0.75, 1], atol=1e-12
        )
    np.testing.assert_allclose(drawn(panels[0]), column(one_year, "smr", "disease == 'lung'"))
    np.testing.assert_allclose(drawn(panels[1]), column(one_year, "median", "disease == 'lung'"))


def test_suppressed_and_missing_are_marked_in_the_raw_map_only(one_year):
    raw, smoothed = maps_of(one_year.plot_map("lung"))
    assert np.isnan(drawn(raw)).nonzero()[0].tolist() == [0, 1]
    assert [text.get_text() for text in raw.get_legend().get_texts()] == ["Suppressed", "No data"]
    assert raw.collections[1].get_paths() == [raw.collections[0].get_paths()[0]]
    assert np.isfinite(drawn(smoothed)).all()
    assert smoothed.get_legend() is None


def test_exceedance_follows_the_threshold(one_year):
    (ax,) = maps_of(one_year.plot_exceedance("lung", threshold=1.05))
    draws = one_year.posterior["relative_risk"].sel(disease="lung")
    np.testing.assert_allclose(drawn(ax), (draws > 1.05).mean(["chain", "draw"]))


def test_uncertainty_is_the_ratio_of_the_limits(one_year):
    ax = maps_of(one_year.plot_uncertainty())[0]
    ratio = column(one_year, "upper", "disease == 'lung'") / column(one_year, "lower", "disease == 'lung'")
    norm = ax.collections[0].norm
    np.testing.assert_allclose(drawn(ax), ratio.clip(norm.vmin, norm.vmax))


def test_contrasts(one_year):
    panels = maps_of(one_year.plot_contrasts(limit=100))
    effects = one_year.effects().pivot(index="area", columns="contrast", values="median")
    wanted = effects.loc[list(one_year.areas.ids), one_year.contrasts.columns]
    np.testing.assert_allclose(np.transpose([drawn(ax) for ax in panels]), wanted)


def test_shrinkage_leaves_out_cells_with_no_raw_value(one_year):
    moves = one_year.plot_shrinkage("lung").axes[1]
    raw = moves.collections[1].get_offsets()[:, 1]
    np.testing.assert_allclose(raw, column(one_year, "smr", "disease == 'lung'")[2:])


def test_periods(over_time):
    panels = maps_of(over_time.plot_periods(limit=100))
    assert [ax.get_title() for ax in panels] == ["2001", "2002"]
    wanted = column(over_time, "median", "disease == 'lung' and period == 2001")
    np.testing.assert_allclose(drawn(panels[0]), wanted)
    np.testing.assert_allclose(drawn(maps_of(over_time.plot_map(period="2001", limit=100))[1]), wanted)
    assert maps_of(over_time.plot_map())[0].get_title().startswith("lung, 2002")


def test_trend(over_time):
    area = over_time.areas.ids[0]
    whole, one = over_time.plot_trend("lung", areas=area).axes[0].lines[:2]
    np.testing.assert_allclose(whole.get_ydata(), over_time.trend().query("disease == 'lung'")["median"])
    rows = over_time.summary().query("disease == 'lung' and area == @area")
    np.testing.assert_allclose(one.get_ydata(), rows["median"])


def test_measurements_get_a_linear_scale_around_their_mean(measured):
    for ax, name in zip(maps_of(measured.plot_map())[::2], measured.diseases, strict=True):
        mean = column(measured, "observed", f"disease == '{name}'").mean()
        assert ax.collections[0].norm(mean) == pytest.approx(0.5)


def test_dollar_signs_in_labels_are_not_mathematics(over_time):
    for figure in (over_time.plot_map(), over_time.plot_trend(areas=over_time.areas.ids[2])):
        picture = io.BytesIO()
        figure.savefig(picture, format="svg")
        assert b"skin_" in picture.getvalue()


def test_draws_on_the_callers_axes(one_year):
    figure, ax = plt.subplots()
    assert one_year.plot_map("lung", ax=ax) is figure
    assert ax.get_title() == "lung: smoothed"
    with pytest.raises(InputError, match="panels"):
        one_year.plot_map(ax=ax)


@pytest.mark.parametrize(
    ("plot", "message"),
    [
        (lambda fit: fit.plot_map("lugn"), "Did you mean 'lung'"),
        (lambda fit: fit.plot_map(limit=0.5), "above 1"),
        (lambda fit: fit.plot_map(period=2002), "time="),
        (lambda fit: fit.plot_trend(), "time="),
        (lambda fit: fit.plot_periods(), "time="),
    ],
)
def test_bad_arguments(one_year, plot, message):
    with pytest.raises(InputError, match=message):
        plot(one_year)


def test_a_bare_graph_has_charts_but_no_map(bare):
    assert len(bare.plot_shrinkage().axes) == 2
    with pytest.raises(InputError, match="only a graph"):
        bare.plot_map()


def test_a_lone_outcome_is_named_only_if_its_column_says_what_it_is(counts, areas):
    rows = counts.query("year == 2001 and site == 'lung'")
    titles = {
        "observed": ["Observed / expected", "Smoothed"],
        "lung": ["lung: observed / expected", "lung: smoothed"],
    }
    for name, expected in titles.items():
        fit = quick_fit(rows.rename(columns={"n": name}), areas, cases=name, expected="expected")
        assert [ax.get_title() for ax in fit.plot_map().axes[:2]] == expected

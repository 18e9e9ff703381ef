import matplotlib.pyplot as plt
import numpy as np
import pytest
import shapely
from matplotlib.colors import to_rgb
from shapely import box

from sanova import Areas, InputError, datasets
from sanova.geography import draw, scales
from tests.geography.maps import frame_of, grid


def test_us_insets(shared_data):
    areas = Areas.from_file(shared_data / "us_counties/map.gpkg", id="id")
    layout, states = areas.layout, np.array([area[:2] for area in areas.ids])
    frames = shapely.box(*layout.frames.T)
    inside = {frozenset(states[shapely.intersects(frame, layout.shapes)]) for frame in frames}
    assert inside == set(map(frozenset, [["02"], ["15"], ["60"], ["66", "69"], ["72", "78"]]))
    assert shapely.union_all(frames).area == pytest.approx(shapely.area(frames).sum())
    width = layout.bounds[2] - layout.bounds[0]
    assert np.sqrt(shapely.area(layout.shapes[np.isin(states, ["60", "66", "69"])])).min() > width / 400


@pytest.mark.parametrize(("rows", "columns"), [(8, 12), (12, 8)])
def test_a_far_island_moves_to_an_inset_and_a_near_one_stays(rows, columns):
    frame = grid(rows, columns)
    shapes = dict(zip(frame["id"], frame.geometry, strict=True))
    shapes |= {"near": box(-1.5, 1, -0.5, 2), "far": box(60, 70, 62, 71)}
    layout = Areas.from_geodataframe(frame_of(shapes), id="id").layout
    (inset,) = shapely.box(*layout.frames.T)
    assert layout.shapes[-2].equals(shapes["near"])
    assert shapely.intersects(inset, layout.shapes).nonzero()[0].tolist() == [len(shapes) - 1]
    assert inset.contains(layout.shapes[-1])
    assert np.abs(layout.bounds).max() < 16


def test_projection_keeps_areas():
    areas = datasets.minnesota()
    geod = areas.crs.get_geod()
    true = [abs(geod.geometry_area_perimeter(shape)[0]) for shape in areas.shapes]
    np.testing.assert_allclose(shapely.area(areas.layout.shapes), true, rtol=0.01)


def test_choropleth_fills_areas_and_leaves_holes():
    ring = box(0, 0, 9, 9).difference(box(1, 1, 4, 8)).difference(box(5, 1, 8, 8))
    shapes = {"lake": box(1, 1, 4, 8), "gone": None, "ring": ring, "hidden": box(9, 0, 12, 9)}
    areas = Areas.from_geodataframe(frame_of(shapes), id="id")
    figure, ax = plt.subplots()
    scale = scales.ratio_scale([1], label="", limit=2)
    draw.choropleth(ax, areas, [0, 1, 50, 50], scale, {scales.SUPPRESSED: np.arange(4) == 3})
    figure.canvas.draw()
    pixels = np.asarray(figure.canvas.buffer_rgba())[::-1, :, :3] / 255

    def colour_at(*point):
        x, y = ax.transData.transform(point).astype(int)
        return np.median(pixels[y - 4 : y + 5, x - 4 : x + 5], axis=(0, 1))

    wanted = {2: scale.colours[0], 4.5: scale.colours[-1], 6.5: "white", 10.5: scales.SUPPRESSED.colour}
    for x, colour in wanted.items():
        np.testing.assert_allclose(colour_at(x, 4), to_rgb(colour), atol=0.01)


def test_ratio_scale_is_symmetric_and_ignores_zeros():
    scale = scales.ratio_scale([0.9, 1.9], [0, np.nan, 1.2], label="")
    assert scale.tick_labels == ["0.5", "0.67", "1", "1.5", "2"]


def test_tick_labels_stay_apart():
    assert len(set(scales.centred_scale(1e6, [1e6 + 0.02], label="").tick_labels)) == 5


def test_plot_draws_each_link():
    areas = datasets.minnesota()
    assert len(areas.plot().axes[0].collections[1].get_segments()) == len(areas.pairs)
    with pytest.raises(InputError, match="needs outlines"):
        Areas.from_pairs([(1, 2)]).plot()

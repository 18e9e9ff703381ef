"""Simulated census tracts: random polygons, with three diseases as common and as smooth as Minnesota's."""

from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import shapely

from benchmarks.problems import MINNESOTA_TAU
from sanova.geography.areas import Areas
from sanova.simulate.maps import disease_map

# Minnesota's cases in 11 years, for a tract of 4,000 people.
_EXPECTED = {"lung": 20.0, "esophagus": 1.7, "larynx": 0.4}
_SPREAD_OF_LOG_SIZE = 0.5
_METRES_ACROSS = 3000


def polygons(count: int) -> geopandas.GeoDataFrame:
    """The Voronoi cells of random points in a square. Their order says nothing of where they lie."""
    generator, side = np.random.default_rng(count), _METRES_ACROSS * count**0.5
    points = shapely.multipoints(generator.uniform(0, side, (count, 2)))
    square = shapely.box(0, 0, side, side)
    cells = shapely.intersection(
        shapely.get_parts(shapely.voronoi_polygons(points, extend_to=square)), square
    )
    ids = [f"T{number:06d}" for number in range(count)]
    return geopandas.GeoDataFrame({"id": ids}, geometry=generator.permutation(cells), crs="EPSG:5070")


def counts(areas: Areas) -> pd.DataFrame:
    """With the columns `id`, `disease`, `observed` and `expected`, as in Spain's file."""
    size = np.random.default_rng(1).lognormal(-(_SPREAD_OF_LOG_SIZE**2) / 2, _SPREAD_OF_LOG_SIZE, len(areas))
    expected = pd.DataFrame({name: cases * size for name, cases in _EXPECTED.items()}, index=list(areas.ids))
    table = disease_map(areas, expected, tau=MINNESOTA_TAU, seed=1)
    return table.drop(columns="relative_risk").rename(columns={"area": "id", "cases": "observed"})


def write(count: int, folder: Path) -> tuple[Path, Path]:
    """The files of a map and of its counts."""
    frame, map_file, counts_file = polygons(count), folder / f"{count}.gpkg", folder / f"{count}.csv"
    frame.to_file(map_file)
    counts(Areas.from_geodataframe(frame, id="id")).to_csv(counts_file, index=False)
    return map_file, counts_file

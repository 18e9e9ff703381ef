"""Write a GeoPackage."""

import io
import warnings
from typing import Any

from sanova.files import PathLike, atomic_path

# Older GDAL, as under R's sf on Debian and Ubuntu, warns of every later version.
_VERSION = "1.2"


def write_geopackage(frame: Any, path: PathLike, *, layer: str = "estimates") -> None:
    """Write a GeoDataFrame as one layer, all at once or not at all."""
    import pyogrio

    # Made in memory, because GDAL takes some characters of a path for its own and hides a full disk.
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        warnings.filterwarnings("ignore", "The filename extension should be")
        pyogrio.write_dataframe(
            frame, content, layer=layer, driver="GPKG", promote_to_multi=True, VERSION=_VERSION
        )
    with atomic_path(path) as scratch:
        scratch.write_bytes(content.getbuffer())

"""Write a GeoPackage."""

import io
import warnings
from typing import Any

from sanova.files import PathLike, atomic_path

# Older GDAL, as under R's sf on Debian and Ubuntu, warns of every later version.
_VERSION = "1.2"
# GDAL would stamp the file with the time, and then no two runs would give the same bytes.
_DATE_OPTION, _DATE = "OGR_CURRENT_DATE", "2000-01-01T00:00:00.000Z"


def write_geopackage(frame: Any, path: PathLike, *, layer: str = "estimates") -> None:
    """Write a GeoDataFrame as one layer, all at once or not at all."""
    import pyogrio

    # Made in memory, because GDAL takes some characters of a path for its own and hides a full disk.
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        warnings.filterwarnings("ignore", "The filename extension should be")
        before = pyogrio.get_gdal_config_option(_DATE_OPTION)
        pyogrio.set_gdal_config_options({_DATE_OPTION: _DATE})
        try:
            pyogrio.write_dataframe(
                frame, content, layer=layer, driver="GPKG", promote_to_multi=True, VERSION=_VERSION
            )
        finally:
            pyogrio.set_gdal_config_options({_DATE_OPTION: before})
    with atomic_path(path) as scratch:
        scratch.write_bytes(content.getbuffer())

"""Read a file of boundaries."""

import os
import re
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import geopandas
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from sanova.errors import InputError, listing, suggestion
from sanova.files import PathLike
from sanova.geography.attributes import read_as_utf8

_MAP_SUFFIXES = (".shp", ".gpkg", ".geojson")
_SYNTAX = re.compile(r"[!{};?#]")
_FORMATS = "sanova reads shapefiles (zipped too), GeoPackage, GeoJSON and GeoParquet."


def read_map_file(path: PathLike, *, id: str, layer: str | None) -> tuple[Any, list[str]]:
    """The GeoDataFrame in a local file, and notes."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"from_file takes a path, not a {type(path).__name__}. For polygons in memory, "
            "use Areas.from_geodataframe."
        )
    file = Path(path).expanduser()
    if not file.exists():
        near = suggestion(file.name, [other.name for other in file.parent.glob("*")])
        raise InputError(f"There is no map file {file}.{near}")
    if file.suffix.lower() == ".shp":
        _require_companions(file)
    try:
        if file.suffix.lower() in (".parquet", ".geoparquet"):
            return geopandas.read_parquet(file), []
        with _plain_path(file.resolve()) as plain:
            is_zip = file.suffix.lower() == ".zip"
            location = f"/vsizip/{{{plain}}}/{_member(file, layer)}" if is_zip else str(plain)
            return _read_layer(location, file.name, id, layer)
    except InputError:
        raise
    except (DataSourceError, DataLayerError, zipfile.BadZipFile, OSError, ValueError) as error:
        reason = str(error).split(";")[0].rstrip(".")
        raise InputError(f"Cannot read {file.name} as a map: {reason}. {_FORMATS}") from error


@contextmanager
def _plain_path(file: Path) -> Iterator[Path]:
    """The file, or a copy of it and its companions if pyogrio or GDAL would take its path for syntax."""
    if not _SYNTAX.search(str(file)):
        yield file
        return
    with tempfile.TemporaryDirectory() as folder:
        for other in file.parent.iterdir():
            if other.stem == file.stem:
                copy = shutil.copytree if other.is_dir() else shutil.copyfile
                copy(other, Path(folder, _SYNTAX.sub("_", other.name)))
        yield Path(folder, _SYNTAX.sub("_", file.name))


def _require_companions(file: Path) -> None:
    present = {other.suffix.lower() for other in file.parent.iterdir() if other.stem == file.stem}
    if missing := [file.stem + suffix for suffix in (".shx", ".dbf") if suffix not in present]:
        raise InputError(
            f"A shapefile is several files, and {file.name} lacks {listing(missing)}. "
            "Put them in the same folder, or give the zip that they came in."
        )


def _member(file: Path, layer: str | None) -> str:
    """The map in a zip, in whichever folder it lies."""
    with zipfile.ZipFile(file) as archive:
        names = [name for name in archive.namelist() if not Path(name).name.startswith(".")]
    maps = [name for name in names if name.lower().endswith(_MAP_SUFFIXES)]
    chosen = maps if len(maps) == 1 else [name for name in maps if Path(name).stem == layer]
    if not maps:
        raise InputError(f"{file.name} holds no map, only {listing(names) or 'empty space'}. {_FORMATS}")
    if len(chosen) != 1:
        stems = listing(Path(name).stem for name in maps)
        raise InputError(f"{file.name} holds several maps: {stems}. Choose one with layer=.")
    return chosen[0]


def _read_layer(location: str, name: str, id: str, layer: str | None) -> tuple[Any, list[str]]:
    layers = [str(title) for title, kind in pyogrio.list_layers(location) if kind is not None]
    if not layers:
        raise InputError(f"{name} is a table with no boundaries. {_FORMATS}")
    if layer not in layers and (layer is not None or len(layers) > 1):
        raise InputError(f"{name} has the layers {listing(layers)}. Choose one with layer=.")
    layer = layer or layers[0]
    with warnings.catch_warnings():
        # GDAL remarks on each unclosed or reversed ring, and these are mended here.
        warnings.simplefilter("ignore", RuntimeWarning)
        frame = pyogrio.read_dataframe(location, layer=layer, fid_as_index=True, on_invalid="fix")
        notes = read_as_utf8(frame, location, layer) if location.lower().endswith(".shp") else []
    if id not in frame.columns:
        # A GeoPackage's key, and a GeoJSON feature's numeric id, are not among the fields.
        about = pyogrio.read_info(location, layer=layer)
        frame.index.name = about["fid_column"] or ("id" if about["driver"] == "GeoJSON" else None)
    return frame, notes

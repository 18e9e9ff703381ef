"""The Python half of `from_r.R`, which carries tables, maps and draws between R and sanova.

Numbers cross as the bytes of doubles, with NaN for NA: every reticulate can pass those, whatever the NumPy.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sanova.design.levels import plain_level
from sanova.errors import InputError, require_choice
from sanova.memory import require_memory

_LARGEST_R_INTEGER = 2**31 - 1


def numbers(values: bytearray, kind: str) -> pd.Series:
    """An R vector of this `typeof`."""
    column = pd.Series(_doubles(values))
    if kind == "logical":
        return column.astype("boolean" if column.hasnans else bool)
    return column.astype(int) if kind == "integer" and not column.hasnans else column


def texts(values: Sequence[str], is_missing: bytearray) -> pd.Series:
    """An R character vector."""
    return pd.Series(values, dtype=object).mask(_doubles(is_missing) == 1)


def factor(codes: bytearray, levels: Sequence[str], ordered: bool) -> pd.Series:
    """An R factor, whose codes count from 1."""
    places = np.nan_to_num(_doubles(codes)).astype(int) - 1
    return pd.Series(pd.Categorical.from_codes(places, levels, ordered))


def frame(names: Sequence[str], columns: Sequence[pd.Series], rows: Sequence[str] | None) -> pd.DataFrame:
    """An R data frame."""
    table = pd.DataFrame(dict(enumerate(columns))).set_axis(names, axis=1)
    return table if rows is None else table.set_axis(rows)


def map_frame(table: pd.DataFrame, outlines: Sequence[bytearray], crs: str | None) -> pd.DataFrame:
    """An sf map, from its outlines as well-known binary."""
    import geopandas

    return geopandas.GeoDataFrame(
        table, geometry=geopandas.GeoSeries.from_wkb([*map(bytes, outlines)], index=table.index, crs=crs)
    )


def columns(table: pd.DataFrame) -> dict[str, Any]:
    """A table, or a map, in parts that R puts together."""
    parts: dict[str, Any] = {"rows": None, "outlines": None, "crs": None}
    if geometry := getattr(table, "active_geometry_name", None):
        import shapely

        shapes = table.geometry.fillna(shapely.GeometryCollection())
        parts |= {"outlines": [*map(bytearray, shapes.to_wkb())], "crs": table.crs and table.crs.to_wkt()}
        table = pd.DataFrame(table.drop(columns=geometry))
    if any(table.index.names) and not set(table.index.names) & set(table.columns):
        table = table.reset_index()
    elif table.index.is_unique and not pd.api.types.is_integer_dtype(table.index):
        parts["rows"] = [*map(str, table.index)]
    return parts | {"names": [*map(str, table)], "columns": [_column(each) for _, each in table.items()]}


def draws(fit: Any, variable: str, chosen: Mapping[str, Sequence[Any]]) -> dict[str, Any]:
    """The names of a variable's quantities, and each chain's draws of them, one draw after another."""
    from sanova.results.base import has_draws
    from sanova.results.convergence import quantity_names

    if not has_draws(fit):
        raise InputError(f"as_coda takes a fit with posterior draws, not a {type(fit).__name__}.")
    require_choice("variable", variable, list(fit.posterior))
    array = fit.posterior[variable]
    for dim, wanted in dict(chosen).items():
        require_choice("The dimension", dim, array.dims[2:])
        places = {str(plain_level(label)): place for place, label in enumerate(array.get_index(dim))}
        labels = [str(plain_level(label)) for label in wanted]
        for label in labels:
            require_choice(dim, label, places)
        array = array.isel({dim: [places[label] for label in labels]})
    # Python's bytes, R's bytes and R's matrices are all held at once.
    require_memory(
        24.0 * array.size, f"Giving R the draws of {variable}", "Choose some, as in area = c(...)."
    )
    return {"names": quantity_names(array.to_dataset()), "chains": [*map(_bytes, array.values)]}


def _column(column: pd.Series) -> dict[str, Any]:
    kind = pd.api.types.infer_dtype(column)
    if kind in ("boolean", "integer", "floating", "mixed-integer-float"):
        values = column.to_numpy(float, na_value=np.nan)
        is_integer = kind == "integer" and not (np.abs(values) > _LARGEST_R_INTEGER).any()
        kind = "logical" if kind == "boolean" else "integer" if is_integer else "double"
        return {"kind": kind, "values": _bytes(values), "labels": []}
    levels = pd.Categorical(column)
    return {
        "kind": "character" if kind != "categorical" else "ordered" if levels.ordered else "factor",
        "values": _bytes(np.where(levels.codes < 0, np.nan, levels.codes + 1.0)),
        "labels": [*map(str, levels.categories)],
    }


def _doubles(values: bytearray) -> np.ndarray:
    """R's NA is a signalling NaN, of which NumPy would warn at every step."""
    numbers = np.frombuffer(values)
    return np.where(np.isnan(numbers), np.nan, numbers)


def _bytes(values: ArrayLike) -> bytearray:
    return bytearray(np.asarray(values, float).tobytes())

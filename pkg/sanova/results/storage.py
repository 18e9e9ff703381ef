"""Saved fits: netCDF files with a format version. docs/saved-fits.md describes the layout."""

import io
import json
import re
import zlib
from collections.abc import Callable, Hashable, Iterable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sanova.errors import InputError
from sanova.files import PathLike, atomic_path
from sanova.mcmc.settings import Sampling
from sanova.memory import require_memory
from sanova.results.encoding import Encoder, decode
from sanova.version import __version__

FORMAT = "sanova fit"
FORMAT_VERSION = 3
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


@dataclass(frozen=True)
class SavedFit:
    """All that a file holds. `state` belongs to the class that `kind` names."""

    kind: str
    posterior: xr.Dataset
    sampling: Sampling
    notes: tuple[str, ...]
    state: dict[str, Any]


def _record_adjustment(fit: SavedFit) -> SavedFit:
    """A map of version 1 says what its expected counts allow for only in a note, whose wording is fixed."""
    if fit.kind != "map":
        return fit
    data = fit.state["data"]
    adjustment = None if data["family"] == "normal" else "whatever the given expected counts allow for"
    for note in data["notes"]:
        if note.startswith(("Expected counts are the population", "Expected counts are the trials")):
            adjustment = note.partition(", for each stratum of ")[2].removesuffix(".") or None
    return replace(fit, state=fit.state | {"data": data | {"adjustment": adjustment}})


# Entry n turns the content of a version-n file into version n + 1. Any change to the layout, or to what
# a `_state()` holds, raises FORMAT_VERSION and adds an entry, so that every old file still opens.
MIGRATIONS: dict[int, Callable[[SavedFit], SavedFit]] = {
    # Version 2 also added fits of rates, and draws in half precision.
    1: _record_adjustment,
    # Version 3 only added to what a fit holds, and each class takes what is absent for the earlier default.
    2: lambda fit: fit,
}


class _ShieldedFile(io.FileIO):
    """A file that keeps a failure to itself until it is closed, because HDF5 crashes on a full disk."""

    failure: OSError | None = None

    def write(self, content: Any) -> int:
        rest = memoryview(content).cast("B")
        size = len(rest)
        while rest and self.failure is None:
            try:
                rest = rest[super().write(rest) :]
            except OSError as error:
                self.failure = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0

    def __exit__(self, *_: object) -> None:
        self.close()
        if self.failure is not None:
            raise self.failure


def write_fit(path: PathLike, fit: SavedFit) -> None:
    """Write the file whole, or leave what was there."""
    sampling = {name: value for name, value in asdict(fit.sampling).items() if name != "progress"}
    with (
        atomic_path(path) as scratch,
        _ShieldedFile(scratch, "w+") as stream,
        h5netcdf.File(stream, "w") as file,
    ):
        layout = _write_posterior(file.create_group("posterior"), fit.posterior)
        record = {"kind": fit.kind, "sampling": sampling, "notes": fit.notes, "state": fit.state}
        _write_record(file.create_group("sanova"), record | {"posterior": layout})
        file.attrs.update(
            format=FORMAT, format_version=FORMAT_VERSION, kind=fit.kind, sanova_version=__version__
        )


def read_fit(path: PathLike) -> SavedFit:
    """Read a file of any version up to this release's, and bring it up to date."""
    source = Path(path).expanduser()
    _require_netcdf(source)
    try:
        with h5netcdf.File(source, "r") as file:
            version = _version(file, source)
            require_memory(source.stat().st_size, f"The fit in {source}", "Open it on a larger machine.")
            record = _read_record(file["sanova"])
            posterior = _read_posterior(file["posterior"], record["posterior"])
        fit = SavedFit(
            record["kind"], posterior, Sampling(**record["sampling"]), record["notes"], record["state"]
        )
        for step in range(version, FORMAT_VERSION):
            fit = MIGRATIONS[step](fit)
    except InputError:
        raise
    except (OSError, RuntimeError, LookupError, ValueError, TypeError, AttributeError, zlib.error) as error:
        raise damaged(source, error) from error
    return fit


def damaged(path: PathLike, cause: Exception) -> InputError:
    """The error for a file that is ours but cannot be read."""
    return InputError(f"{path} is damaged or incomplete ({cause}). Copy it again, or repeat the fit.")


def _foreign(path: Path) -> InputError:
    return InputError(
        f"{path} is not a saved sanova fit. Give a file that save() or --out wrote, such as fit.nc."
    )


def _require_netcdf(path: Path) -> None:
    try:
        with path.open("rb") as file:
            signature = file.read(len(_HDF5_SIGNATURE))
    except OSError as error:
        raise InputError(f"Cannot read the saved fit {path}: {error.strerror}. Check the path.") from error
    if signature != _HDF5_SIGNATURE:
        raise _foreign(path)


def _version(file: h5netcdf.File, path: Path) -> int:
    if str(file.attrs.get("format")) != FORMAT:
        raise _foreign(path)
    version = int(file.attrs["format_version"])
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, from sanova {file.attrs.get('sanova_version')}. "
            f"This is sanova {__version__}, which reads up to version {FORMAT_VERSION}. Upgrade sanova."
        )
    if version < 1:
        raise ValueError(f"there is no format version {version}")
    return version


def _write_record(group: h5netcdf.Group, record: dict[str, Any]) -> None:
    encoder = Encoder()
    text = json.dumps(encoder.encode(record), separators=(",", ":"), allow_nan=False)
    for name, content in (("record", text.encode("ascii")), ("pool", encoder.pool)):
        packed = np.frombuffer(zlib.compress(content, 1), np.uint8)
        group.dimensions[f"{name}_byte"] = len(packed)
        group.create_variable(name, (f"{name}_byte",), data=packed)


def _read_record(group: h5netcdf.Group) -> dict[str, Any]:
    text, pool = (zlib.decompress(group[name][...].tobytes()) for name in ("record", "pool"))
    record: dict[str, Any] = decode(json.loads(text), pool)
    return record


def _write_posterior(group: h5netcdf.Group, posterior: xr.Dataset) -> dict[str, Any]:
    """Write the draws for any netCDF reader, and return the names and labels in their exact form."""
    stored = _netcdf_names([*posterior.dims, *posterior.variables])
    group.dimensions = {stored[dim]: size for dim, size in posterior.sizes.items()}
    variables = {}
    for name, variable in posterior.data_vars.items():
        values = np.ascontiguousarray(variable.values)
        dims = tuple(stored[dim] for dim in variable.dims)
        # NetCDF has neither truth values nor half precision, so it gets their bits.
        as_bits = values.dtype in (bool, np.float16)
        group.create_variable(
            stored[name], dims, data=values.view(f"u{values.itemsize}") if as_bits else values
        )
        variables[name] = {
            "stored_as": stored[name],
            "dims": variable.dims,
            "dtype": values.dtype.str,
            "crc32": _checksum(values),
            "attrs": variable.attrs,
        }
    coords = {}
    for name, coordinate in posterior.coords.items():
        if coordinate.dims == (name,):
            _write_labels(group, stored[name], posterior.get_index(name))
        coords[name] = (coordinate.dims, np.asarray(coordinate.values))
    return {"variables": variables, "coords": coords, "attrs": posterior.attrs}


def _write_labels(group: h5netcdf.Group, name: str, labels: pd.Index) -> None:
    if isinstance(labels.dtype, np.dtype) and labels.dtype.kind in "iuf":
        group.create_variable(name, (name,), data=labels.to_numpy())
    else:
        text = [re.sub("[\0\ud800-\udfff]", "\ufffd", str(label)) for label in labels]
        group.create_variable(name, (name,), dtype=h5py.string_dtype())[:] = np.array(text, dtype=object)


def _read_posterior(group: h5netcdf.Group, layout: dict[str, Any]) -> xr.Dataset:
    variables = {}
    for name, entry in layout["variables"].items():
        values = group[entry["stored_as"]][...]
        if _checksum(values) != entry["crc32"]:
            raise ValueError(f"the draws of {name} fail their checksum")
        variables[name] = (entry["dims"], values.view(entry["dtype"]), entry["attrs"])
    return xr.Dataset(variables, layout["coords"], layout["attrs"])


def _checksum(values: NDArray) -> int:
    return zlib.crc32(values.reshape(-1).view(np.uint8).data)


def _netcdf_names(names: Iterable[Hashable]) -> dict[Hashable, str]:
    stored: dict[Hashable, str] = {}
    for name in dict.fromkeys(names):
        safe = re.sub(r"^\W|[^\w .:+-]|\s$", "_", str(name))[:60] or "_"
        while safe in stored.values():
            safe += "_"
        stored[name] = safe
    return stored

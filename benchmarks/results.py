"""Keep each case's rows in a file of its own, and write them into the docs."""

import os
import platform
import re
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd
import psutil

from benchmarks.rows import Row
from replications import records

FOLDER = records.ROOT / "benchmarks" / "results"
# The README's table has these, and then the least and the most favourable of the other races with PyMC.
_HEADLINES = tuple(name for place in ("england", "michigan") for name in (f"r.{place}_mgcv", f"pymc.{place}"))


def hardware() -> str:
    """The processor, cores, memory and Python that a figure was measured with."""
    cpu_info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpu_info.read_text()) if cpu_info.exists() else None
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GB, {platform.system()}, "
        f"Python {platform.python_version()}"
    )


def write(name: str, rows: Sequence[Row], folder: Path = FOLDER) -> None:
    folder.mkdir(exist_ok=True)
    frame = pd.DataFrame([asdict(row) for row in rows]).assign(hardware=hardware())
    records.write_results(frame, folder / f"{name}.csv")


def _shown(row: dict[Any, Any]) -> dict[str, Any]:
    """Timings drift, so more than three digits would say nothing."""
    shown = {
        name: float(f"{value:.3g}") if isinstance(value, float) else value for name, value in row.items()
    }
    if shown.pop("at_least", False):
        for name in ("its_seconds", "ratio"):
            shown[name] = f"over {shown[name]:,g}"
    del shown["hardware"]
    return shown


def _rows(names: Sequence[str], folder: Path) -> list[dict[Any, Any]]:
    files = [file for name in names if (file := folder / f"{name}.csv").is_file()]
    return [row for file in files for row in pd.read_csv(file).to_dict("records")]


def headlines(folder: Path = FOLDER) -> str:
    others = [file.stem for file in folder.glob("pymc.*.csv") if file.stem not in _HEADLINES]
    ranked = sorted(_rows(others, folder), key=lambda row: row["ratio"])
    rows = [_shown(row) for row in (*_rows(_HEADLINES, folder), *ranked[:1], *ranked[1:][-1:])]
    for row in rows:
        row["ratio"] = f"{row['ratio']}".removesuffix(".0") + " (rough)" * str(row["note"]).startswith(
            "rough"
        )
    return records.markdown(pd.DataFrame(rows, columns=["work", "peer", "ratio"]))


def table(names: Sequence[str], folder: Path = FOLDER) -> str:
    """The rows of those of these cases that have been run, in this order, and their hardware."""
    if not (rows := _rows(names, folder)):
        return "Not measured yet.\n"
    machines = "; ".join(dict.fromkeys(row["hardware"] for row in rows))
    return f"{records.markdown(pd.DataFrame(map(_shown, rows)))}\nMeasured on {machines}.\n"


def filled(page: Path, cases: Sequence[str], folder: Path = FOLDER) -> str:
    """The page, with each table between `<!-- benchmarks: name -->` and `<!-- end -->` up to date."""

    def named(name: str) -> str:
        return headlines(folder) if name == "headline" else table(records.choose([name], cases), folder)

    return records.filled(page.read_text("utf-8"), "benchmarks", named)

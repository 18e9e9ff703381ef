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
_MARKED = re.compile(r"(<!-- benchmarks: ([\w.]+) -->\n)(?s:.*?)(<!-- end -->)")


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


def table(names: Sequence[str], folder: Path = FOLDER) -> str:
    """The rows of those of these cases that have been run, in this order, and their hardware."""
    files = [file for name in names if (file := folder / f"{name}.csv").is_file()]
    rows = [row for file in files for row in pd.read_csv(file).to_dict("records")]
    if not rows:
        return "Not measured yet.\n"
    machines = "; ".join(dict.fromkeys(row["hardware"] for row in rows))
    return f"{records.markdown(pd.DataFrame(map(_shown, rows)))}\nMeasured on {machines}.\n"


def refresh(page: Path, cases: Sequence[str], folder: Path = FOLDER) -> None:
    """Rewrite each table between `<!-- benchmarks: name -->` and `<!-- end -->`."""

    def filled(match: re.Match[str]) -> str:
        opening, name, closing = match.groups()
        return f"{opening}\n{table(records.choose([name], cases), folder)}\n{closing}"

    page.write_text(_MARKED.sub(filled, page.read_text("utf-8")), "utf-8")

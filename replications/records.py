"""Find studies and benchmarks, keep their results, and write them into the docs."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from sanova.errors import InputError, listing
from sanova.files import atomic_path
from sanova.report.cells import is_numeric

ROOT = Path(__file__).resolve().parents[1]


def runnable(package: Path) -> list[str]:
    """The dotted names of the modules that define `run`, found without importing any."""
    modules = [
        path for path in package.rglob("*.py") if re.search(r"^def run\(", path.read_text("utf-8"), re.M)
    ]
    return sorted(".".join(path.relative_to(package).with_suffix("").parts) for path in modules)


def choose(wanted: Sequence[str], known: Sequence[str]) -> list[str]:
    """The modules named, where a package's name stands for all in it; with no names, every one."""
    chosen = []
    for name in wanted:
        matches = [each for each in known if each == name or each.startswith(f"{name}.")]
        if not matches:
            raise InputError(f"There is nothing named {name!r}. Choose from {listing(known, most=50)}.")
        chosen += matches
    return list(dict.fromkeys(chosen or known))


def rows_of(module: str, *arguments: Any) -> pd.DataFrame:
    """Call a module's `run`, and gather the dataclasses that it yields."""
    return pd.DataFrame([asdict(row) for row in import_module(module).run(*arguments)])


def write_results(frame: pd.DataFrame, path: Path) -> None:
    """Five digits are more than any Monte Carlo figure has."""
    with atomic_path(path) as scratch:
        frame.to_csv(scratch, index=False, float_format="%.5g", lineterminator="\n")


def markdown(frame: pd.DataFrame) -> str:
    """A table, less its empty columns."""
    frame = frame.dropna(axis=1, how="all")
    heads = [str(name).replace("mc_", "Monte Carlo ").replace("_", " ") for name in frame]
    rows: list[Iterable[str]] = [
        [head[0].upper() + head[1:] for head in heads],
        ["---:" if is_numeric(column) else "---" for _, column in frame.items()],
        *([_cell(value, name) for name, value in row.items()] for row in frame.to_dict("records")),
    ]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def _cell(value: Any, column: object) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        # Rounding can leave a speck where a difference is 0.
        value = value if column == "p_value" else round(value, 12) + 0.0
        digits = 2 if column in ("mc_error", "p_value") else 4
        return f"{value:,.0f}" if abs(value) >= 10**digits else f"{value:.{digits}g}"
    return str(value).replace("|", r"\|")


def filled(text: str, package: str, table: Callable[[str], str]) -> str:
    """A page, with `table(name)` between each `<!-- package: name -->` and `<!-- end -->`."""
    marked = re.compile(rf"(<!-- {package}: ([\w.]+) -->\n)(?s:.*?)(<!-- end -->)")
    return marked.sub(lambda match: f"{match[1]}\n{table(match[2])}\n{match[3]}", text)

"""Ten million records counted into the cells of a national table, beside pandas, each in a process."""

import hashlib
import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.processes import run_python
from benchmarks.rows import Case, Versus

EDGES = np.arange(0, 90, 5)
AGES = [*(f"{first}-{first + 4}" for first in EDGES[:-1]), "85+"]
KEYS = ["county", "age", "sex", "year"]
_ROWS_AT_ONCE = 1_000_000


def write_files(folder: Path, records: int, counties: int) -> None:
    """Deaths over five years, with both their ages and the dates that give them."""
    import pyarrow as pa
    from pyarrow import csv

    random, ids = np.random.default_rng(0), np.array([f"{1001 + 2 * at:05}" for at in range(counties)])
    cells = pd.MultiIndex.from_product([ids, AGES, ["F", "M"], range(2018, 2023)], names=KEYS)
    people = cells.to_frame(index=False).assign(population=random.integers(500, 50_000, len(cells)))
    people.to_csv(folder / "people.csv", index=False)
    with (folder / "deaths.csv").open("wb") as stream:
        for start in range(0, records, _ROWS_AT_ONCE):
            size = min(_ROWS_AT_ONCE, records - start)
            died = np.datetime64("2018-01-01") + random.integers(1826, size=size)
            born = died - random.integers(36_500, size=size)
            columns = {"record": start + np.arange(size), "county": random.choice(ids, size)}
            columns |= {"sex": random.choice(["F", "M"], size), "born": born, "died": died}
            columns["age"] = _years_between(pd.Series(born), pd.Series(died)).to_numpy()
            options = csv.WriteOptions(include_header=not start, quoting_style="none")
            csv.write_csv(pa.table(columns), stream, options)


def _years_between(born: pd.Series, died: pd.Series) -> pd.Series:
    first, last = (10_000 * each.dt.year + 100 * each.dt.month + each.dt.day for each in (born, died))
    return (last - first) // 10_000


def with_sanova(folder: Path, age: str) -> pd.Series:
    import sanova

    files = (folder / "deaths.csv", folder / "people.csv")
    return sanova.tabulate(*files, area="county", age=age, by="sex", time="died")["cases"]


def with_pandas(folder: Path, age: str) -> pd.Series:
    """With the parser of Arrow, only the columns in use, and categories. It checks nothing."""
    people = pd.read_csv(folder / "people.csv", engine="pyarrow")
    kinds = {"sex": "category", "died": "datetime64[s]"} | (
        {"born": "datetime64[s]"} if age == "born" else {}
    )
    columns = ["county", "sex", "died", age]
    rows = pd.read_csv(folder / "deaths.csv", engine="pyarrow", usecols=columns, dtype_backend="pyarrow")
    rows = rows.astype(kinds | {"county": "int32"})
    years = _years_between(rows["born"], rows["died"]) if age == "born" else rows["age"].astype("int16")
    groups = pd.Categorical.from_codes(np.minimum(years // 5, len(AGES) - 1), AGES)
    counts = rows.groupby(["county", groups, "sex", rows["died"].dt.year], observed=True).size()
    return counts.reindex(pd.MultiIndex.from_frame(people[KEYS]), fill_value=0)


def run(quick: bool) -> Iterator[Versus]:
    from benchmarks.harness import one_core

    records, counties = (200_000, 20) if quick else (10_000_000, 3000)
    with tempfile.TemporaryDirectory() as folder:
        write_files(Path(folder), records, counties)
        for age, source in (("age", "ages"), ("born", "dates of birth")):
            with one_core():
                runs = [
                    run_python("-m", "benchmarks.line_list", who, folder, age) for who in ("sanova", "pandas")
                ]
            (ours, theirs), (seconds, its_seconds) = (
                [json.loads(text) for text, _ in runs],
                [s for _, s in runs],
            )
            yield Versus(
                f"tabulate, {records:,} records, from {source}",
                seconds,
                "pandas",
                its_seconds,
                its_seconds / seconds,
                agree=ours["counts"] == theirs["counts"],
                note=f"{ours['bytes'] / 1e9:.2f} GB, against {theirs['bytes'] / 1e9:.2f}",
            )


CASES = {"records.line_list": Case(run, 2)}

if __name__ == "__main__":
    from benchmarks.user_script import memory

    counted = (with_sanova if sys.argv[1] == "sanova" else with_pandas)(Path(sys.argv[2]), sys.argv[3])
    digest = hashlib.sha256(counted.to_numpy(np.int64).tobytes()).hexdigest()
    print(json.dumps({"counts": digest, "bytes": memory()}))

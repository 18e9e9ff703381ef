"""A user's script, from files to estimates: `user_script.py JOB`, in JSON. Prints what it cost.

It imports nothing of the benchmarks, which would add to its memory, and it runs under the last release too.
A job has a `command` for the command line; or a `function` with `counts`, a `map` and `options`. It may add:

    watch: "module:attribute" of a function, whose seconds are added up, and its sweeps if it is a chain's.
    repeat: Seconds for which to repeat the call, after a first one that does not count.
    first: A small job to run beforehand, which loads the libraries and the compiled code.
    keep: A file for some of the draws.
"""

import json
import pkgutil
import re
import statistics
import sys
import time
from pathlib import Path
from typing import Any

import sanova

_KEPT_AREAS = 100


def memory(kind: str = "VmHWM") -> int:
    """The most bytes that this process has had resident, or with "VmRSS" those that it has now."""
    # On Linux, getrusage starts from the peak of the parent process.
    if (status := Path("/proc/self/status")).exists():
        return 1024 * int(re.findall(rf"{kind}:\s*(\d+) kB", status.read_text())[0])
    import resource

    # macOS counts this in bytes.
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def read_map(map_file: str | None, counts_file: str) -> Any:
    if map_file is None:
        return None
    if not map_file.endswith(".csv"):
        return sanova.Areas.from_file(map_file, id="id")
    import pandas as pd

    ids = pd.read_csv(counts_file, dtype=str)["id"].unique()
    return sanova.Areas.from_pairs(pd.read_csv(map_file, dtype=str), ids=ids)


class Watch:
    """Stands in for a function, to time it."""

    def __init__(self, name: str) -> None:
        self.seconds, self.sweeps, self.ended = 0.0, 0, 0.0
        self.value: Any = None
        function = pkgutil.resolve_name(name)
        home, attribute = re.split(r"[.:](?=\w+$)", name)

        def watched(*arguments: Any, **options: Any) -> Any:
            began = time.perf_counter()
            self.value = function(*arguments, **options)
            self.ended = time.perf_counter()
            self.seconds += self.ended - began
            # A chain's method takes the draws and the thinning first.
            self.sweeps += arguments[1] * arguments[2] if len(arguments) > 2 else 0
            return self.value

        setattr(pkgutil.resolve_name(home), attribute, watched)


def run_command(job: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    from sanova.cli import main

    watch, sys.argv = Watch(job["watch"]), ["sanova", *job["command"]]
    try:
        main()
    except SystemExit as stop:
        if stop.code:
            raise
    return watch.value, {"fitting": watch.seconds, "output": time.perf_counter() - watch.ended}


def run_function(job: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    function, areas = getattr(sanova, job["function"]), read_map(job["map"], job["counts"])
    options, watch = dict(job["options"]), Watch(job["watch"]) if "watch" in job else None
    arguments = [job["counts"], *[areas] * (areas is not None)]
    if is_fit := job["function"] != "read_table":
        options |= {"seed": 1, "progress": False}
    if "repeat" in job:
        function(*arguments, **options)
    times: list[float] = []
    before = memory("VmRSS")
    while not times or sum(times) < job.get("repeat", 0):
        began = time.perf_counter()
        value = function(*arguments, **options)
        times.append(time.perf_counter() - began)
    cost = {"fitting": statistics.median(times), "added_bytes": memory() - before}
    if watch:
        cost["sweep"] = watch.seconds / watch.sweeps
    began = time.perf_counter()
    if is_fit and not watch:
        value.summary()
    return value if is_fit else None, cost | {"output": time.perf_counter() - began}


def keep_draws(fit: Any, path: str) -> None:
    import numpy as np

    ids = sorted(fit.posterior["area"].values)
    risks = fit.posterior["relative_risk"].sel(area=ids[:: max(1, len(ids) // _KEPT_AREAS)])
    np.save(path, risks.sortby("disease").values)


def main(job: dict[str, Any]) -> None:
    if "first" in job:
        run_function(job["first"])
    fit, cost = run_command(job) if "command" in job else run_function(job)
    cost |= {"peak_bytes": memory(), "package": str(Path(sanova.__file__).parent)}
    if fit is not None:
        cost |= {"converged": bool(fit.converged), "ess": float(fit._convergence_table["ess_bulk"].min())}
    if "keep" in job:
        keep_draws(fit, job["keep"])
    print(f"\n{json.dumps(cost)}")


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))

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
import sys
import time
from pathlib import Path
from typing import Any

import sanova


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
    before, began = memory("VmRSS"), time.perf_counter()
    value = function(*arguments, **options, seed=1, progress=False)
    cost = {"fitting": time.perf_counter() - began, "added_bytes": memory() - before}
    if watch:
        cost["sweep"] = watch.seconds / watch.sweeps
    began = time.perf_counter()
    if not watch:
        value.summary()
    return value, cost | {"output": time.perf_counter() - began}


def main(job: dict[str, Any]) -> None:
    if "first" in job:
        run_function(job["first"])
    fit, cost = run_command(job) if "command" in job else run_function(job)
    cost |= {"peak_bytes": memory(), "package": str(Path(sanova.__file__).parent)}
    if hasattr(fit, "converged"):
        cost |= {"converged": bool(fit.converged), "ess": float(fit._worst_diagnostics()[1])}
    print(f"\n{json.dumps(cost)}")


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))

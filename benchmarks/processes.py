"""Time a whole Python process, as a user would wait for it."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from replications.records import ROOT
from sanova.errors import SanovaError


@dataclass(frozen=True)
class Cost:
    """The seconds of a whole process, of its fit, of all that follows the fit, and of one sweep.

    `added_bytes` is what the fit adds to the memory, and `ess` the smallest that its convergence check saw.
    """

    seconds: float
    fitting: float
    output: float
    peak_bytes: int
    converged: bool = False
    ess: float = 0.0
    added_bytes: int = 0
    sweep: float = 0.0

    @property
    def gigabytes(self) -> float:
        return self.peak_bytes / 1e9


def run_python(*arguments: str, limit: float | None = None, **environment: str) -> tuple[str, float]:
    """The last line that it printed, and its seconds. Past `limit` it raises `subprocess.TimeoutExpired`."""
    began = time.perf_counter()
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=ROOT,
        env=os.environ | environment,
        capture_output=True,
        timeout=limit,
    )
    if done.returncode:
        raise SanovaError(f"Python exited with {done.returncode}:\n{done.stderr.decode(errors='replace')}")
    return done.stdout.decode(errors="replace").strip().rpartition("\n")[2], time.perf_counter() - began


def measure(job: dict[str, Any], limit: float | None = None) -> Cost:
    """Run a job of `user_script.py` in a fresh process, with the sanova of this checkout."""
    script = ("-P", str(Path(__file__).with_name("user_script.py")), json.dumps(job))
    printed, seconds = run_python(*script, limit=limit, PYTHONPATH=str(ROOT / "pkg"))
    cost = json.loads(printed)
    if not Path(package := cost.pop("package")).is_relative_to(ROOT):
        raise SanovaError(f"The job ran the sanova in {package}, and not the one in {ROOT}.")
    return Cost(seconds, **cost)

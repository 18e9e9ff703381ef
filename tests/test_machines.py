"""Limits and signals, each tried in a process of its own."""

import signal
import subprocess
import sys

import pytest

from sanova.files import atomic_path
from sanova.folder import Folder

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="These limits and signals are Linux's.")

UNDER_ULIMIT = """
import psutil, resource
from sanova.memory import available_bytes
limit = psutil.Process().memory_info().vms + 10**8
resource.setrlimit(resource.RLIMIT_AS, (limit, resource.getrlimit(resource.RLIMIT_AS)[1]))
print(available_bytes())
"""
ENDED_WHILE_WRITING = """
import os, pathlib, sys, time
from sanova.folder import Folder
def write(path):
    path.write_text("7 deaths")
    os.kill(os.getpid(), int(sys.argv[2]))
    time.sleep(60)
Folder(pathlib.Path(sys.argv[1])).write({"estimates.csv": write})
"""


def test_ulimit_bounds_the_free_memory():
    assert 5e7 < int(subprocess.check_output([sys.executable, "-c", UNDER_ULIMIT])) <= 1e8


@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_a_terminated_run_leaves_no_hidden_copy(tmp_path, name):
    kind = int(getattr(signal, name))
    assert (
        subprocess.run([sys.executable, "-c", ENDED_WHILE_WRITING, tmp_path, str(kind)]).returncode == -kind
    )
    if name == "SIGKILL":
        # Nothing can catch this one, so the next run tidies up before it starts.
        assert list(tmp_path.iterdir())
        Folder(tmp_path).check(["estimates.csv"])
    assert not list(tmp_path.iterdir())


def test_files_are_staged_in_an_ordinary_folder_unless_they_replace_private_ones(tmp_path):
    (tmp_path / "ordinary").mkdir()
    for private in (False, True):
        with atomic_path(tmp_path / "a.csv") as scratch:
            scratch.write_text("1")
            mode = scratch.parent.stat().st_mode
        assert mode == (tmp_path / "ordinary").stat().st_mode & ~(0o077 * private)
        (tmp_path / "a.csv").chmod(0o600)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.csv", "ordinary"]

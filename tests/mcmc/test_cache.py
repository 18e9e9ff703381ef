import errno
import os
import runpy

import pytest
from llvmlite import binding
from numba import config
from numba.core import caching

SOURCE = "from sanova.mcmc.native.cache import njit\n\n@njit(cache=True)\ndef double(x):\n    return 2 * x\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Import a compiled function afresh, with nowhere to write but beside it and in `tmp`."""
    (tmp_path / "kernel.py").write_text(SOURCE)
    (tmp_path / "tmp").mkdir()
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "kernel.py" / "home"))
    monkeypatch.setattr(config, "CACHE_DIR", "")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "tmp"))
    return lambda: runpy.run_path(str(tmp_path / "kernel.py"))["double"]


def test_the_files_are_named_after_the_processor(tmp_path, load):
    assert load()(2) == 4
    (index,) = tmp_path.glob("__pycache__/*.nbi")
    assert binding.get_host_cpu_name() in index.name


def test_a_read_only_install_without_a_home_caches_in_a_private_folder(tmp_path, load):
    (tmp_path / "__pycache__").touch()
    assert load()(2) == 4
    (folder,) = (tmp_path / "tmp").iterdir()
    assert folder.stat().st_mode & 0o777 == 0o700
    assert list(folder.rglob("*.nbi"))


def test_a_folder_that_others_can_write_is_not_used(tmp_path, load):
    (tmp_path / "__pycache__").touch()
    folder = tmp_path / "tmp" / f"sanova-cache-{os.geteuid()}"
    folder.mkdir()
    folder.chmod(0o777)
    assert load()(2) == 4
    assert not list(folder.iterdir())


def test_a_full_disk_costs_only_the_cache(load, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "save", fail)
    assert load()(2) == 4

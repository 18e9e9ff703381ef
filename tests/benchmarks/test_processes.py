import numpy as np
import pytest

from benchmarks import growth, tracts
from benchmarks.problems import BRIEFLY
from benchmarks.processes import measure
from sanova import Areas
from sanova.errors import SanovaError


def test_the_tracts_tile_a_square():
    frame = tracts.polygons(300)
    areas = Areas.from_geodataframe(frame, id="id")
    assert frame.area.sum() == pytest.approx(frame.union_all().envelope.area)
    assert (len(areas), areas.n_parts) == (300, 1)
    # Euler's formula allows a planar map fewer than 3 borders an area, and only its edge has many fewer.
    assert 2.5 * 300 < len(areas.pairs) < 3 * 300


def test_a_fresh_process_reports_its_own_memory_and_its_sweeps(tmp_path):
    ballast = np.ones(10**9 // 8)
    job = growth.write_table("smooth_map", {"areas": 30, "diseases": 3}, tmp_path).using(**BRIEFLY)
    cost = measure(job.plain() | {"watch": growth.SWEEPS})
    assert 5e7 < cost.peak_bytes < ballast.nbytes
    assert 0 < cost.sweep * (BRIEFLY["warmup"] + BRIEFLY["draws"]) < cost.fitting < cost.seconds
    assert not cost.converged


def test_a_job_that_finds_another_sanova_than_this_checkouts_is_refused(tmp_path, monkeypatch):
    job = growth.write_table("smooth_map", {"areas": 30, "diseases": 3}, tmp_path).using(**BRIEFLY)
    monkeypatch.setattr("benchmarks.processes.ROOT", tmp_path)
    with pytest.raises(SanovaError, match="and not the one in"):
        measure(job.plain())

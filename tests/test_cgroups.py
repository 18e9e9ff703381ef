import pytest

from sanova import InputError, cgroups
from sanova.mcmc.threads import thread_count
from sanova.memory import require_memory

VERSION_2 = {
    "own": "0::/slurm/job_7/step_0",
    "memory.max": "max",
    "slurm/job_7/memory.max": "3000000",
    "slurm/job_7/memory.stat": "anon 900000\nfile 1500000\nshmem 100000",
    "slurm/job_7/cpu.max": "50000 100000",
    "slurm/job_7/step_0/memory.max": "max",
    "slurm/job_7/step_0/cpu.max": "max 100000",
    "slurm/job_8/memory.max": "5",
}
VERSION_1 = {
    "own": "5:memory:/slurm/job_7\n3:cpu,cpuacct:/slurm/job_7\n1:name=systemd:/",
    "memory/memory.limit_in_bytes": "9223372036854771712",
    "memory/slurm/job_7/memory.limit_in_bytes": "3000000",
    "memory/slurm/job_7/memory.stat": "total_cache 1500000\ntotal_rss 1000000",
    "cpu/cpu.cfs_quota_us": "-1",
    "cpu/cpu.cfs_period_us": "100000",
    "cpu/slurm/job_7/cpu.cfs_quota_us": "100000",
    "cpu/slurm/job_7/cpu.cfs_period_us": "100000",
}


@pytest.fixture
def mount(tmp_path, monkeypatch):
    monkeypatch.setattr(cgroups, "MOUNT", tmp_path)
    monkeypatch.setattr(cgroups, "MEMBERSHIP", tmp_path / "own")
    monkeypatch.delenv("SANOVA_THREADS", raising=False)
    return tmp_path


@pytest.mark.parametrize("files", [VERSION_1, VERSION_2])
def test_a_job_keeps_to_its_own_limits(mount, files):
    for name, text in files.items():
        (mount / name).parent.mkdir(parents=True, exist_ok=True)
        (mount / name).write_text(text + "\n")
    assert (cgroups.memory_room(), thread_count()) == (2_000_000, 1)
    with pytest.raises(InputError, match="memory"):
        require_memory(2_000_001, "The fit", "")


def test_a_system_without_groups_has_no_limits(mount):
    assert (cgroups.memory_room(), cgroups.cpu_quota()) == (None, None)

import os
import pickle

import pytest
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal

import sanova
from sanova.batch.job import Outcome
from sanova.batch.store import FitOnDisk, Store
from sanova.models.rates.api import smooth_rates
from sanova.models.rates.fit import RateFit
from tests.simulate.test_rates import AREAS, PEOPLE, ROLES

pytestmark = pytest.mark.filterwarnings("ignore::sanova.ConvergenceWarning")

JOBS = {
    cause: {"data": sanova.simulate.rate_table(PEOPLE, AREAS, rate=rate, seed=1)}
    for cause, rate in (("heart", 900), ("stroke", 300))
}
SHARED = {"areas": AREAS, **ROLES, "chains": 2, "draws": 40, "thin": 1, "warmup": 100}
LOCAL = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False},
}


def test_dask_workers_write_the_rates_of_each_cause_and_the_batch_resumes(tmp_path, monkeypatch):
    options, saved_by, save = {"shared": SHARED, "seed": 3, "folder": tmp_path}, [], RateFit.save
    monkeypatch.setattr(RateFit, "save", lambda *given: saved_by.append(os.getpid()) or save(*given))
    with LocalCluster(n_workers=1, threads_per_worker=2, **LOCAL) as cluster, Client(cluster) as client:
        batch = sanova.fit_many(smooth_rates, JOBS, executor=client, **options)
    assert saved_by == []
    assert len(pickle.dumps(batch)) < min(path.stat().st_size for path in tmp_path.glob("*.nc")) / 10
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [".json"] * 3 + [".nc"] * 2
    for cause, seed in zip(JOBS, batch.summary()["seed"], strict=True):
        alone = smooth_rates(**JOBS[cause], **SHARED, seed=seed)
        assert_frame_equal(batch[cause].summary(), alone.summary())
    resumed = sanova.fit_many(smooth_rates, JOBS, **options)
    assert list(resumed.summary()["status"]) == ["resumed", "resumed"]
    assert_frame_equal(resumed.table("cause"), batch.table("cause"))


def test_a_worker_that_cannot_see_the_folder_sends_its_fit_back(tmp_path):
    store, outcome = Store(tmp_path), Outcome(smooth_rates(**JOBS["heart"], **SHARED, seed=1))
    with store.shown_to_workers() as sign:
        assert isinstance(store.write_in_worker(sign, "seen", "0", outcome).value, FitOnDisk)
    assert store.write_in_worker(sign, "unseen", "0", outcome) is outcome
    assert not list(tmp_path.glob("unseen*"))

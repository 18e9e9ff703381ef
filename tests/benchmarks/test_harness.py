import os

import numpy as np
import pytest

from benchmarks.harness import Timed, race, timed
from sanova.mcmc.threads import thread_count
from tests.mcmc.chains import autoregression


def sampler(seed, *, shift=0.0, scale=1.0, correlation=0.0):
    generator = np.random.default_rng(seed)
    series = autoregression(generator, 80, 1000, correlation) * np.sqrt(1 - correlation**2)
    values = series.reshape(4, 20, 1000).swapaxes(1, 2)
    values[..., 7] = shift + scale * values[..., 7]
    return {"risk": values, "precision": np.exp(4 * values[..., 0]), "fixed": np.ones((4, 1000))}


def test_the_peer_is_charged_its_warm_up_and_the_time_to_as_many_effective_draws():
    ours, peer = Timed(sampler(1), 2.0), Timed(sampler(2, correlation=0.8), 8.0, warm_up=3.0)
    row = race("work", ours, peer, "peer")
    assert (row.agree, row.at_least) == (True, False)
    assert row.its_seconds == pytest.approx(3 + 5 * ours.ess / peer.ess)
    assert row.ratio == pytest.approx(row.its_seconds / 2)
    assert peer.ess < 4000 * (1 - 0.8) / (1 + 0.8)


@pytest.mark.parametrize("fault", [{"shift": 0.2}, {"scale": 1.2}])
def test_one_wrong_quantity_is_a_disagreement(fault):
    assert race("work", Timed(sampler(1, **fault), 1.0), Timed(sampler(2), 100.0), "peer").agree is False


def test_a_run_too_short_for_an_effective_size_gives_only_a_bound():
    ours, few = Timed(sampler(1), 2.0), {name: draws[:1, :50] for name, draws in sampler(2).items()}
    row = race("work", ours, Timed(few, 8.0, warm_up=3.0), "peer")
    assert (row.at_least, row.agree) == (True, None)
    assert row.its_seconds == pytest.approx(3 + 5 * ours.ess / 50)
    row = race("work", ours, Timed({}, 8.0, warm_up=8.0), "peer")
    assert (row.ratio, row.at_least, row.agree) == (4, True, None)


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="only Linux pins a process")
def test_a_timed_call_has_one_core_and_gives_the_others_back():
    before = os.sched_getaffinity(0)
    assert timed(lambda: (thread_count(), len(os.sched_getaffinity(0))))[0] == (1, 1)
    assert os.sched_getaffinity(0) == before

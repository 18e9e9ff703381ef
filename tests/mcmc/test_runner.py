import _thread
import signal
import threading

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from sanova import InputError
from sanova.mcmc.runner import run_chains
from sanova.mcmc.settings import Sampling
from sanova.mcmc.thinning import longest_autocorrelation_time
from sanova.mcmc.threads import in_threads, thread_count, thread_limit


class Autoregression:
    def __init__(self, generator, correlation=0.0):
        self.generator, self.correlation, self.value, self.sweeps = generator, correlation, 0.0, 0

    def sample(self, draws, thin):
        path = []
        for shock in self.generator.normal(size=draws * thin):
            self.value = self.correlation * self.value + shock
            path.append(self.value)
        self.sweeps += draws * thin
        return {"x": np.array(path[thin - 1 :: thin])}

    def tune(self, last):
        pass


def test_draws_depend_on_the_seed_and_not_on_the_threads():
    def draws(threads, seed):
        with thread_limit(threads):
            return run_chains(lambda rng: Autoregression(rng, 0.8), Sampling(seed=seed, draws=50)).draws["x"]

    assert draws(1, 3).shape == (4, 50)
    np.testing.assert_array_equal(draws(1, 3), draws(3, 3))
    assert not np.array_equal(draws(1, 3), draws(1, 4))


@pytest.mark.parametrize("correlation", [0.0, 0.9, -0.95])
def test_the_chosen_thinning_makes_draws_nearly_independent(correlation):
    run = run_chains(lambda rng: Autoregression(rng, correlation), Sampling(seed=1))
    assert (run.sampling.thin == 1) == (correlation == 0)
    assert longest_autocorrelation_time(run.draws["x"][..., None]) < 4


def test_a_point_mass_does_not_look_slow():
    pilot = np.maximum(np.random.default_rng(1).normal(-1, size=(4, 200, 1)), 0)
    assert longest_autocorrelation_time(pilot) < 2


@pytest.fixture
def keyboard():
    """A process started in the background ignores Ctrl-C."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.mark.usefixtures("keyboard")
@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_every_chain(threads):
    chains, pressed = [], threading.Event()

    class Interrupted(Autoregression):
        def tune(self, last):
            if not pressed.is_set():
                pressed.set()
                _thread.interrupt_main()

    def make(rng):
        chains.append(Interrupted(rng))
        return chains[-1]

    before = set(threading.enumerate())
    with thread_limit(threads), pytest.raises(KeyboardInterrupt):
        run_chains(make, Sampling(seed=1, thin=10**5, warmup=100, draws=10**3))
    for worker in set(threading.enumerate()) - before:
        worker.join(30)
        assert not worker.is_alive()
    assert max(chain.sweeps for chain in chains) < 10**8


def test_a_failing_chain_raises_its_own_error():
    class Failing(Autoregression):
        def tune(self, last):
            raise ZeroDivisionError

    with thread_limit(2), pytest.raises(ZeroDivisionError):
        run_chains(Failing, Sampling(seed=1))


def test_the_progress_bar_goes_to_standard_error(capsys):
    run_chains(Autoregression, Sampling(seed=1, draws=10, progress=True))
    printed = capsys.readouterr()
    assert "Sampling" in printed.err
    assert "Sampling" not in printed.out


@pytest.mark.parametrize("bad", [{"chains": 0}, {"draws": 2.5}, {"thin": 0}, {"warmup": -1}, {"seed": "a"}])
def test_bad_settings_are_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        Sampling(**bad)


def test_threads_can_be_set_from_the_environment(monkeypatch):
    monkeypatch.setenv("SANOVA_THREADS", "3")
    assert thread_count() == 3
    monkeypatch.setenv("SANOVA_THREADS", "many")
    with pytest.raises(InputError, match="SANOVA_THREADS"):
        thread_count()


def test_one_slow_quantity_among_thousands_sets_the_thinning():
    class Crowd(Autoregression):
        def sample(self, draws, thin):
            crowd = np.random.default_rng(self.sweeps).normal(size=(draws, 2000))
            crowd[:, 777] = super().sample(draws, thin)["x"]
            return {"x": crowd}

    assert run_chains(lambda rng: Crowd(rng, 0.95), Sampling(seed=1, draws=4)).sampling.thin > 8


def test_a_run_that_proves_slower_than_its_first_draws_goes_on_with_more_thinning():
    class Deceptive(Autoregression):
        def sample(self, draws, thin):
            self.correlation = 0.9 if self.sweeps >= 800 else 0.0
            return super().sample(draws, thin)

    run = run_chains(Deceptive, Sampling(seed=1))
    assert run.sampling.thin > 5
    assert longest_autocorrelation_time(run.draws["x"][..., None]) < 4
    assert run_chains(Deceptive, Sampling(seed=1, thin=1)).sampling.thin == 1


@pytest.mark.parametrize("threads", [1, 2])
def test_blas_has_one_thread_while_the_jobs_run_and_gets_its_own_back(threads):
    def blas_threads(_=None):
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    def after_an_inner_run(_):
        in_threads(blas_threads, 2)
        return blas_threads()

    with threadpool_limits(2, "blas"), thread_limit(threads):
        before = blas_threads()
        assert in_threads(after_an_inner_run, 3) == [{1}] * 3
        assert blas_threads() == before

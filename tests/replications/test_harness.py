from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from replications import records
from replications.calibration.harness import calibrate, fractional_ranks, uniformity
from replications.harness import Study, mean_and_error
from sanova import InputError

QUICK = Study(quick=True)


def normal_mean(generator, *, shift=0.0, scale=1.0):
    """A standard normal prior and one observation with unit error: the posterior is N(y / 2, 1 / 2)."""
    truth = generator.normal(size=3)
    data = truth + generator.normal(size=3)
    draws = data / 2 + shift + scale * generator.normal(size=(2, 100, 3)) / np.sqrt(2)
    return {"mean": truth, "clipped": max(truth[0], 0)}, {
        "mean": draws,
        "clipped": np.maximum(draws[..., 0], 0),
    }


def test_a_correct_sampler_passes_even_with_a_point_mass():
    row = calibrate(QUICK, "exact", normal_mean, replicates=500)
    assert (row.passed, row.quantities, row.replicates) == (True, 4, 500)


@pytest.mark.parametrize("fault", [{"shift": 0.2}, {"scale": 0.75}, {"scale": 1.3}])
def test_a_biased_narrow_or_wide_sampler_is_caught(fault):
    assert not calibrate(QUICK, "wrong", partial(normal_mean, **fault), replicates=500).passed


def test_a_planted_error_passes_only_when_caught():
    assert calibrate(QUICK, "gross", partial(normal_mean, shift=1), planted=True).passed
    assert not calibrate(QUICK, "none", normal_mean, planted=True).passed


def test_false_alarms_are_no_commoner_than_the_p_value_says():
    generator = np.random.default_rng(0)
    ranks = fractional_ranks(
        generator.poisson(1, (40, 600)), generator.poisson(1, (1, 50, 40, 600)), generator
    )
    alarms = (uniformity(pd.DataFrame(ranks)) < 0.05).sum()
    assert 0 < alarms <= stats.binom.ppf(0.999, 600, 0.05)


def test_replicates_are_labelled_and_a_failure_stops_the_study():
    table = QUICK.replicate(lambda n, seed: {"x": 1 / n}, {("a", 2): {"n": 2}}, 2, names=["design", "n"])
    assert table.to_numpy().tolist() == [["a", 2, 0, 0.5], ["a", 2, 1, 0.5]]
    with pytest.raises(RuntimeError, match="ZeroDivisionError"), pytest.warns(match="failed"):
        QUICK.replicate(lambda n, seed: {"x": 1 / n}, {"a": {"n": 0}}, 1)


def test_mean_and_error():
    assert mean_and_error([1, 2, 6]) == pytest.approx((3, stats.sem([1, 2, 6])))


def test_studies_are_found_and_chosen_by_name(tmp_path):
    (tmp_path / "group").mkdir()
    for name, text in {
        "a.py": "def run(study): ...",
        "helper.py": "",
        "group/b.py": "def run(study): ...",
    }.items():
        (tmp_path / name).write_text(text)
    known = records.runnable(tmp_path)
    assert records.choose([], known) == ["a", "group.b"]
    assert records.choose(["group"], known) == ["group.b"]
    with pytest.raises(InputError, match="nothing named 'helper'"):
        records.choose(["helper"], known)


def test_a_table_replaces_what_stood_in_its_place():
    frame = pd.DataFrame({"quantity": ["a|b"], "ours": [1.234567], "mc_error": [0.0123], "note": [None]})
    page = "Before\n<!-- studies: paper -->\nstale\n<!-- end -->\nAfter\n"
    assert records.filled(page, "studies", {"paper": records.markdown(frame)}.get) == (
        "Before\n<!-- studies: paper -->\n\n"
        "| Quantity | Ours | Monte Carlo error |\n| --- | ---: | ---: |\n"
        "| a\\|b | 1.235 | 0.012 |\n\n<!-- end -->\nAfter\n"
    )

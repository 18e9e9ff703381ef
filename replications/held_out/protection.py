"""What `protect=(1, 9)` costs in the squared error of the age-adjusted rate at all ages."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from replications.harness import Study, mean_and_error
from replications.held_out.rate_methods import smoothed_rates
from replications.held_out.rates import Target, whole_table
from replications.held_out.splits import SHARES, Score, ratio_and_error

_SPLITS = 5
_CASES = (("Michigan", SHARES[0]), ("Michigan", SHARES[1]), ("England and Wales", SHARES[0]))
_METHODS = {"All counts": None, "Protected": (1, 9)}


def one_split(name: str, share: float, seed: int) -> dict[str, float]:
    generator, (whole, standard) = np.random.default_rng(seed), whole_table(name)
    cases = generator.binomial(whole.cases.astype(int), share).astype(float)
    fitted = replace(whole, cases=cases, people=whole.people * share)
    target = Target(slice(None), slice(None), slice(None))
    held, variance = (
        target.rates(whole.cases - cases, whole.people * (1 - share), standard, power) for power in (1, 2)
    )
    guesses = {"Raw": cases} | {
        method: smoothed_rates(fitted, generator, protect=bounds).mean(axis=0) * fitted.people
        for method, bounds in _METHODS.items()
    }
    errors = {
        method: float(((target.rates(guess, fitted.people, standard) - held) ** 2 - variance).mean())
        for method, guess in guesses.items()
    }
    return errors | {"hidden": float(((cases >= 1) & (cases <= 9)).mean())}


def run(study: Study) -> Iterator[Score]:
    cases = {case: {"name": case[0], "share": case[1]} for case in _CASES[: 1 if study.quick else None]}
    table = study.replicate(one_split, cases, study.size(_SPLITS, quick=2), names=["data", "share"])
    for (name, share), rows in table.groupby(["data", "share"], sort=False):
        where = (str(name), float(str(share)), "All ages")
        yield Score("Share of cells hidden", *where, "Protected", *mean_and_error(rows["hidden"]))
        for method in _METHODS:
            yield Score("Error over raw", *where, method, *ratio_and_error(rows[method], rows["Raw"]))
        cost = ratio_and_error(rows["Protected"], rows["All counts"])
        yield Score("Error over that with all counts", *where, "Protected", *cost)

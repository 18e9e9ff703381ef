import pytest

from sanova import InputError
from sanova.mcmc.settings import Sampling


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"thin": 10**9}, "thin can be at most 100,000"),
        ({"warmup": 10**5000}, "warmup can be at most"),
        ({"chains": 10**6}, "chains can be at most"),
        ({"thin": 10**5, "draws": 10**4}, "draws × thin can be at most"),
        ({"draws": 10**400}, "GB of memory"),
    ],
    ids=["thin", "warmup", "chains", "sweeps", "draws"],
)
def test_absurd_lengths_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Sampling(**settings)

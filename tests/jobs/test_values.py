import pytest

from sanova import Gamma, InputError, Wishart
from sanova.jobs.commands.values import gamma_prior, gamma_priors, named, normal_prior, precision_prior


def test_priors_are_written_as_in_python():
    assert precision_prior("--prior", " Gamma(1e-3, rate=2) ") == Gamma(0.001, 2)
    assert precision_prior("--prior", "wishart([[2, 1], [1, 2]], 4)") == Wishart([[2, 1], [1, 2]], df=4)
    assert normal_prior("--mean-prior", "normal(-1, sd=10)") == (-1, 10)
    assert gamma_prior("--prior", "gamma(-0.5, 0)") == (-0.5, 0)


@pytest.mark.parametrize("read", [precision_prior, gamma_prior, normal_prior])
@pytest.mark.parametrize("text", ["gamma", "gamma(1)", "gamma(abs(1), 1)", "gamma(1,", "", "normal([0], 1)"])
def test_other_text_is_refused_and_never_run(read, text):
    with pytest.raises(InputError, match="--prior must be written like"):
        read("--prior", text)


def test_a_keyword_is_not_taken_for_the_name_of_a_term():
    assert gamma_priors("--prior", ["gamma(1, rate=2)"]) == Gamma(1, 2)
    assert gamma_priors("--prior", ["dose (mg):b = gamma(1, rate=2)"]) == {"dose (mg):b": Gamma(1, 2)}
    with pytest.raises(InputError, match="each name once"):
        named("--prior", ["a=1", "a=2"], "a=1")

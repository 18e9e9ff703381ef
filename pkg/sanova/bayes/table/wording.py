"""The words of the report on a Bayesian ANOVA table."""

from sanova.bayes.table.model import TableModel

READING = (
    "Each row is a standard deviation, in the units of the response. A finite row is the spread among the "
    "levels in the data; a super row is the spread in the population that they stand for. p_exceeds_error is "
    "the probability that the term varies more than the error does, which measures practical importance. "
    "p_zero is the probability that it does not vary at all, which plays the part of a p-value."
)


def methods(model: TableModel) -> str:
    """A paragraph for a paper."""
    mean = "had a flat prior" if model.grand_mean is None else f"was fixed at {model.grand_mean:.6g}"
    priors = "invariant priors"
    if model.priors.any():
        pairs = zip([*model.labels, "error"], model.priors, strict=True)
        listed = "; ".join(f"{name}: {shape:g}, {rate:g}" for name, (shape, rate) in pairs)
        priors = f"inverse gamma priors (shape and scale for {listed})"
    if model.concentration != 1:
        priors += f" and a concentration of {model.concentration:g}"
    sampler = (
        "The design was unbalanced, so the posterior was sampled by Markov chain Monte Carlo, with a prior "
        "point mass at zero for each variance."
        if model.strata is None
        else "The posterior was sampled directly, and negative variance components were set to zero."
    )
    return (
        f"We fitted {model.data.design.formula} by the hierarchical Bayesian analysis of variance of Geinitz "
        f"and Furrer, with {priors} on the variances. The grand mean {mean}. {sampler}"
    )

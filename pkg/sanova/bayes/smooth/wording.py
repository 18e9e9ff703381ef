"""The words of the report on a smoothed ANOVA."""

from sanova.bayes.smooth.model import SmoothModel
from sanova.errors import counted, listing

READING = (
    "An ordinary ANOVA keeps all of a term's degrees of freedom (df) or none. Here the data decide: df_kept "
    "near 0 means that the term was smoothed away, and near df that it was left alone. What a term gives up "
    "goes to the error."
)


def methods(model: SmoothModel) -> str:
    """A paragraph for a paper."""

    def describe(shape: float, rate: float, default: str) -> str:
        return f"a Gamma({shape:g}, {rate:g}) prior" if shape or rate else default

    uniform = "a prior that is uniform on the degrees of freedom kept"
    priors = dict.fromkeys(describe(shape, rate, uniform) for shape, rate in model.priors[:-1])
    smoothing = (
        f"The contrasts were shrunk towards zero with {counted(len(model.groups), 'precision')} "
        f"({listing(model.groups)}), each with {' or '.join(priors)}; any others had flat priors."
        if model.groups
        else "All contrasts had flat priors."
    )
    shape, rate = model.priors[-1]
    return (
        f"We fitted {model.coding.data.design.formula} by smoothed analysis of variance on orthonormal "
        f"contrasts, as set out by Zhang, Hodges and Banerjee. {smoothing} The error's precision had "
        f"{describe(shape, rate, 'the invariant prior')}."
    )

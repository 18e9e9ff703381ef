"""Find the centres and shares of the guided moves, and the axes of a free covariance."""

import numpy as np

from sanova.sampler.arrays import Floats, Integers
from sanova.sampler.gaussian import Gaussian
from sanova.sampler.state import State

_LEAST_INFORMATION = 1e-12
# A follower that would save less than this share of a move's cost stays still.
_LEAST_SAVING = 0.003


def principal_axes(covariance: Floats, information: Floats) -> tuple[Floats, Floats]:
    """Loadings and precisions that make both the prior and the information diagonal, best known first."""
    root = np.sqrt(np.maximum(information / information.max(), _LEAST_INFORMATION))
    values, vectors = np.linalg.eigh(covariance * np.outer(root, root))
    return (vectors / root[:, None]).T[::-1], 1 / np.maximum(values[::-1], 1e-14 * values[-1])


def rebase(state: State, part: slice, axes: Floats) -> None:
    """Express an MCAR on new axes: the same Ω and predictor, with loadings triangular in `axes`."""
    own, width, fields = state.parameters, len(axes), state.blueprint.fields_of(part)
    before = own.loading[part, :width].copy()
    upper = np.linalg.qr(before @ np.linalg.inv(axes) / np.sqrt(own.tau[part])[:, None], mode="r")
    loading = upper / np.diag(upper)[:, None] @ axes
    dual = np.linalg.inv(loading).T
    rows = state.fields.rows[:, fields]
    rows[...] = (dual @ before.T @ rows.reshape(2, width, -1)).reshape(rows.shape)
    own.tau[part], own.loading[part, :width], own.dual[part, :width] = np.diag(upper) ** -2.0, loading, dual
    state.fields.weights[...] = state.blueprint.weights(own.loading)


def best_shares(gaussian: Gaussian, component: int) -> Floats:
    """How its term's other components should follow a rescaling, so that it disturbs the posterior least."""
    reference, own = gaussian.reference, gaussian.state.blueprint.components[component]
    term, mine = slice(own["first"], own["last"]), gaussian.own_fields(component)
    shares = 1.0 * (np.arange(term.start, term.stop) == component)
    wobble, rough_wobble = gaussian.wobble[:, mine]
    # A term that rests is too faint for one part to stand in for the other.
    if len(shares) == 1 or gaussian.periods[mine.start] > 1 or not wobble.any():
        return shares
    first = gaussian.own_fields(term.start).start
    weights = gaussian.weights[first : first + len(shares) * len(wobble)].reshape(len(shares), -1)
    mix = reference.mix[term]
    energy = mix * (wobble * rough_wobble).sum() + (1 - mix) * (wobble**2).sum()
    cost = weights * (wobble**2 @ gaussian.curvature.T).ravel() @ weights.T + np.diag(
        reference.tau[term] * energy
    )
    savings = (cost @ shares) ** 2 / np.diag(cost) / (shares @ cost @ shares)
    others = np.flatnonzero((shares == 0) & (savings > _LEAST_SAVING))
    shares[others] = -np.linalg.solve(cost[np.ix_(others, others)], cost[others] @ shares)
    return shares


def _with_q(gaussian: Gaussian, rows: Floats) -> Floats:
    return np.stack([rows, gaussian.layout.times_q(rows)])


def rescaling_centres(gaussian: Gaussian, shares: Floats, components: list[int]) -> Floats:
    """(2, field, site): centres that carry the fields' mode as the mode itself responds to each τ.

    They are found for these components, and are 0 for the others.
    """
    mode, table = gaussian.mode, gaussian.state.blueprint.components
    combinations, centres = np.zeros((len(mode), len(mode))), np.zeros_like(mode)
    for component in components:
        own = table[component]
        mine, first = gaussian.own_fields(component), gaussian.own_fields(own["first"]).start
        for slab in range(own["slabs"]):
            members = first + slab + own["slabs"] * np.arange(own["last"] - own["first"])
            combinations[mine.start + slab, members] = shares[component, : len(members)]
    if (used := combinations.any(axis=1)).any():
        centres[used] = mode[used] - gaussian.solve_along(
            combinations[used], 2 * gaussian.prior_product(mode)[used]
        )
    return _with_q(gaussian, centres)


def shear_centres(gaussian: Gaussian, pairs: list[tuple[int, int]]) -> Floats:
    """(2, row, site): for each (target, source), what each part of the target would absorb of the source."""
    table, everything = gaussian.state.blueprint.components, np.arange(len(gaussian.mode))

    def fields(component: int) -> Integers:
        """(part, slab)."""
        parts = range(component, table["last"][component], table["width"][component])
        return np.array([everything[gaussian.own_fields(each)] for each in parts])

    targets, sources = (np.hstack([fields(pair[side]) for pair in pairs]) for side in (0, 1))
    pattern, information = (
        gaussian.mode[sources].sum(axis=0),
        gaussian.weights[targets[0]] ** 2 @ gaussian.curvature,
    )
    # An unstructured second part is integrated out.
    variance = 1 / gaussian.plain[targets[1], None] if len(targets) == 2 else 0.0
    information = information / (1 + variance * information)
    rough, plain = gaussian.rough[targets[0], None], gaussian.plain[targets[0], None]
    first = gaussian.solve_rows(rough, plain + information, information * pattern)
    found = np.stack([first, variance * information * (pattern - first)][: len(targets)])
    runs = np.split(found, np.cumsum([table["slabs"][target] for target, _ in pairs])[:-1], axis=1)
    return _with_q(gaussian, np.concatenate([run.reshape(-1, found.shape[2]) for run in runs]))

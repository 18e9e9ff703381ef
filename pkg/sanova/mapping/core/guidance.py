"""Find the centres and shares of the guided moves, and the axes of a free covariance."""

import numpy as np

from sanova.mapping.core.arrays import Floats
from sanova.mapping.core.gaussian import Gaussian
from sanova.mapping.core.pieces.graph import VALUES
from sanova.mapping.core.state import State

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
    state, reference, own = gaussian.state, gaussian.reference, gaussian.state.blueprint.components[component]
    term, mine = slice(own["first"], own["last"]), gaussian.own_fields(component)
    shares = 1.0 * (np.arange(term.start, term.stop) == component)
    wobble = state.fields.rows[VALUES, gaussian.fields][mine] - gaussian.mode[mine]
    if len(shares) == 1 or not wobble.any():
        return shares
    first = gaussian.own_fields(term.start).start
    weights = gaussian.weights[first : first + len(shares) * len(wobble)].reshape(len(shares), -1)
    mix = reference.mix[term]
    energy = mix * (wobble * gaussian.layout.times_q(wobble)).sum() + (1 - mix) * (wobble**2).sum()
    cost = weights * (wobble**2 @ gaussian.curvature.T).ravel() @ weights.T + np.diag(
        reference.tau[term] * energy
    )
    savings = (cost @ shares) ** 2 / np.diag(cost) / (shares @ cost @ shares)
    others = np.flatnonzero((shares == 0) & (savings > _LEAST_SAVING))
    shares[others] = -np.linalg.solve(cost[np.ix_(others, others)], cost[others] @ shares)
    return shares


def centres(gaussian: Gaussian, shares: Floats, pairs: list[tuple[int, int]]) -> Floats:
    """Centre each move so that it carries the fields' mode as the mode itself responds to the parameter.

    Gives (2, row, site): a rescaling's for each field, and then a shear's for each (target, source) and slab.
    """
    mode, table = gaussian.mode, gaussian.state.blueprint.components
    pull, alone = gaussian.prior_product(mode), np.eye(len(mode))
    combinations = np.zeros_like(alone)
    for component in range(gaussian.components.start, gaussian.components.stop):
        own = table[component]
        block = np.kron(shares[component, : own["last"] - own["first"]], np.eye(own["slabs"]))
        first = gaussian.own_fields(own["first"]).start
        combinations[gaussian.own_fields(component), first : first + block.shape[1]] = block
    pieces, tau = [(combinations, mode, 2 * pull)], gaussian.reference.tau
    for target, source in pairs:
        mine, other = gaussian.own_fields(target), gaussian.own_fields(source)
        pieces.append((alone[mine], mode[other], pull[other] * tau[target] / tau[source]))
    directions, origins, targets = (np.concatenate(piece) for piece in zip(*pieces, strict=True))
    found = origins - gaussian.solve_along(directions, targets)
    return np.stack([found, gaussian.layout.times_q(found)])

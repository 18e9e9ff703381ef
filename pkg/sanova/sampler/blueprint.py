"""A problem in the order of the sites, as the tables that all its chains share and none changes."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sanova.mcmc.native.lanes import WIDTH
from sanova.sampler.arrays import NONE, Floats, Integers, in_blocks, records
from sanova.sampler.bumps import Cover, cover
from sanova.sampler.extension import integrate_out
from sanova.sampler.layout import lay_out
from sanova.sampler.pieces import priors
from sanova.sampler.pieces.fields import COMPONENT
from sanova.sampler.pieces.likelihoods import NARROW, WIDE_CELL
from sanova.sampler.pieces.totals import HIDDEN_CELL
from sanova.sampler.problem import PrecisionPrior, Problem, Term, Total, WholeMap

_COVARIANCES = {
    "fixed": priors.FIXED,
    "triangular": priors.TRIANGULAR,
    "wishart": priors.WISHART,
    "half_t": priors.HALF_T,
}


class Parameters(NamedTuple):
    """All but the fields, as views of one vector. Any leading axes are draws."""

    tau: Floats  # the components', then the tables', the outliers' and the likelihood's
    mix: Floats
    loading: Floats
    dual: Floats
    exponents: Floats  # 0, and then each sized component's
    slopes: Floats
    effects: Floats  # the whole map's
    interactions: Floats  # the other tables' effects
    hidden: Floats
    outlier_rates: Floats
    outliers: Floats  # (2, site, slot): each one's run, and its effect


class TablePlan(NamedTuple):
    """The whole map's table, or an interaction's, with its groups of areas as more diseases."""

    design: Floats  # (disease, effect, column)
    group: Integers  # by effect, and then by residual: the place of its precision, or NONE
    precision: Floats  # likewise, for those without
    precisions: slice  # the places of its groups', with the residuals' last
    residual: int


class Blueprint:
    """Attributes:
    problem: The one that is sampled. If areas are integrated out of it, `extension` brings them back.
    terms: For each term of each margin in turn, the components of each part.
    margins: The components of each margin.
    tables: The whole map's, if there is one, and then the interactions'.
    groups: The places of the whole map's precisions, with that of its residuals last.
    outlier_kinds: The places of the outliers' precisions.
    """

    def __init__(self, problem: Problem) -> None:
        problem, self.extension = integrate_out(problem)
        self.problem, self.layout = problem, lay_out(problem.structure)
        self.terms: list[list[slice]] = []
        self.margins: list[slice] = []
        self._components: list[dict[str, Any]] = []
        self._precisions: list[dict[str, Any]] = []
        self._vectors: dict[str, list[Floats]] = {"basis": [], "loading": [], "dual": [], "wishart": []}
        self._mix: list[float] = []
        self.field_count = self.sized_count = 0
        for number, margin in enumerate(problem.margins):
            first = len(self._components)
            for term in margin.terms:
                self._add_term(term, number)
            self.margins.append(slice(first, len(self._components)))
        self.components = records(COMPONENT, self._components)
        self.basis, self.loading, self.dual, self.wishart = map(_padded, self._vectors.values())
        self.mix = np.array(self._mix, dtype=float)
        self.component_of = np.repeat(np.arange(len(self.components)), self.components["slabs"])
        self.tables = [self._add_table(problem.whole_map, 1)] if problem.whole_map else []
        self.groups = self.tables[0].precisions if self.tables else slice(0, 0)
        self.tables += [self._add_table(each.table, each.groups) for each in problem.interactions]
        outliers, first = problem.outliers, len(self._precisions)
        for prior in [outliers.prior] * len(outliers.usual) if outliers else ():
            self._add_precision(prior, 0)
        self.outlier_kinds = slice(first, len(self._precisions))
        self.dispersion = NONE
        if problem.dispersion:
            self.dispersion = self._add_precision(problem.dispersion, (problem.size > 0).sum())
        self.precisions = records(priors.PRECISION, self._precisions)
        self._lay_out_counts()
        effects = [len(table.group) for table in self.tables]
        shapes = {
            "tau": self.precisions.shape,
            "mix": self.mix.shape,
            "loading": self.loading.shape,
            "dual": self.dual.shape,
            "exponents": (1 + self.sized_count,),
            "slopes": (len(problem.covariates),),
            "effects": (sum(effects[:1]),),
            "interactions": (sum(effects[1:]),),
            "hidden": self.hidden.shape,
            "outlier_rates": (len(outliers.usual) if outliers else 0,),
            "outliers": (2, self.layout.size, outliers.most if outliers else 0),
        }
        self._shapes = [shapes[name] for name in Parameters._fields]
        self._ends = np.cumsum([math.prod(shape) for shape in self._shapes]).tolist()
        # The parameters of the priors come first.
        self.prior_count, self.parameter_count = (
            self._ends[Parameters._fields.index("exponents")],
            self._ends[-1],
        )

    def split(self, vector: Floats) -> Parameters:
        """Name the parts of the last axis. Those that it is too short for are empty."""
        pieces = np.split(vector, self._ends[:-1], axis=-1)
        return Parameters(
            *(
                piece.reshape(*vector.shape[:-1], *shape) if piece.shape[-1] == math.prod(shape) else piece
                for piece, shape in zip(pieces, self._shapes, strict=True)
            )
        )

    def effects_of(self, parameters: Parameters) -> list[Floats]:
        """Each table's effects, followed by its residuals."""
        ends = np.cumsum([len(table.group) for table in self.tables[1:]], dtype=int)
        return [parameters.effects, *np.split(parameters.interactions, ends, axis=-1)][: len(self.tables)]

    def fields_of(self, components: slice) -> slice:
        last = self.components[components.stop - 1]
        return slice(int(self.components["field"][components.start]), int(last["field"] + last["slabs"]))

    def weights(self, loading: Floats) -> Floats:
        """(field, class), after any axis of draws: what each field adds to each class of its margin."""
        draws, classes = loading.shape[:-2], self.basis.shape[1]
        weights = np.zeros((*draws, self.field_count, classes))
        for parts in self.terms:
            components = slice(parts[0].start, parts[-1].stop)
            own = self.components[components.start]
            rows = self.basis[own["basis"] : own["basis"] + own["slabs"] * own["width"]]
            product = loading[..., None, components, : own["width"]] @ rows.reshape(own["slabs"], -1, classes)
            weights[..., self.fields_of(components), :] = product.swapaxes(-3, -2).reshape(
                *draws, -1, classes
            )
        return weights

    def places(self, columns: Integers, areas: Integers) -> Integers:
        """Of some cells, flat in the arrays of (block, column, lane)."""
        block, lane = np.divmod(self.layout.sites[areas], WIDTH)
        return np.asarray((block * len(self.problem.low) + columns) * WIDTH + lane)

    @cached_property
    def cover(self) -> Cover:
        return cover(self.layout)

    @cached_property
    def patterns(self) -> Floats:
        """The covariates, one after another, as (block, row, lane)."""
        return in_blocks(
            self.layout.spread(np.concatenate([each.values for each in self.problem.covariates]))
        )

    def _add_precision(self, prior: PrecisionPrior, rank: Any, **entry: Any) -> int:
        self._precisions.append({"partner": NONE, "rank": rank, **prior._asdict(), **entry})
        return len(self._precisions) - 1

    def _add_term(self, term: Term, margin: int) -> None:
        slabs, width, classes = term.basis.shape
        first, count = len(self._components), len(term.loading) * len(term.mixes)
        used = np.flatnonzero(term.basis.any(axis=(0, 1)))
        shared = {"slabs": slabs, "first": first, "last": first + count, "width": width, "margin": margin}
        shared |= {
            "basis": len(self._vectors["basis"]),
            "low": used[0],
            "high": used[-1] + 1,
            "summed": term.summed,
        }
        self._vectors["basis"] += list(term.basis.reshape(-1, classes))
        partners = np.roll(np.arange(first, first + count), count // 2) if term.bym2 else np.full(count, NONE)
        self.terms.append([self._add_part(term, mix, shared, partners) for mix in term.mixes])

    def _add_part(self, term: Term, mix: float | None, shared: dict[str, Any], partners: Integers) -> slice:
        first, count, areas = len(self._components), len(term.loading), len(self.layout.sites)
        rank = shared["slabs"] * (areas - (self.problem.structure.flat_parts if mix == 1 else 0))
        scales = np.broadcast_to(0.0 if term.covariance == "wishart" else term.scale, count)
        for prior, scale in zip(term.priors, scales, strict=True):
            partner = partners[len(self._components) - shared["first"]]
            kin = {"covariance": _COVARIANCES[term.covariance], "first": first, "last": first + count}
            self._add_precision(prior, rank, **kin, partner=partner, scale=scale)
            own = {
                "field": self.field_count,
                "learns_mix": mix is None,
                "sites": shared["slabs"] * areas,
            }
            if term.size_penalty and mix == 0 and len(self._components) == first:
                self.sized_count += 1
                own |= {"sized": self.sized_count, "size_penalty": term.size_penalty}
            self._components.append(shared | own)
            self.field_count += shared["slabs"]
        self._mix += [0.5 if mix is None else mix] * count
        self._vectors["loading"] += list(term.loading)
        self._vectors["dual"] += list(np.linalg.pinv(term.loading).T)
        self._vectors["wishart"] += list(
            np.asarray(term.scale) if term.covariance == "wishart" else 0 * term.loading
        )
        return slice(first, first + count)

    def _add_table(self, table: WholeMap, groups: int) -> TablePlan:
        first, columns = len(self._precisions), groups * len(self.problem.low)
        for number, prior in enumerate(table.priors):
            self._add_precision(prior, groups * (table.group == number).sum())
        residual = self._add_precision(table.residual, columns) if table.residual else NONE
        group = np.tile(np.where(table.group == NONE, NONE, first + table.group).ravel(), groups)
        return TablePlan(
            design=np.tile(table.design, (groups, 1, 1)),
            group=np.append(group, np.full(columns, residual)),
            precision=np.append(np.tile(table.precision.ravel(), groups), np.zeros(columns)),
            precisions=slice(first, len(self._precisions)),
            residual=residual,
        )

    def _lay_out_counts(self) -> None:
        problem, spread = self.problem, self.layout.spread
        self.low, self.high, self.size = (
            in_blocks(spread(grid)) for grid in (problem.low, problem.high, problem.size)
        )
        low, high, size = (grid.reshape(-1) for grid in (self.low, self.high, self.size))
        self.seen = np.asarray(self.size.any(axis=(1, 2)), np.int64)
        self.hidden, first = np.zeros(sum(len(total.areas) for total in problem.totals), HIDDEN_CELL), 0
        for total in problem.totals:
            own, places = (
                self.hidden[first : first + len(total.areas)],
                self.places(total.columns, total.areas),
            )
            own["place"], own["first"], own["last"] = places, first, first + len(own)
            own["low"], own["high"] = low[places], high[places]
            low[places] = high[places] = _share_out(total, low[places], high[places], size[places])
            first += len(own)
        places, in_block = np.flatnonzero(high - low > NARROW), self.low[0].size
        self.wide = np.zeros(len(places), WIDE_CELL)
        self.wide["place"] = places % in_block
        self.wide["low"], self.wide["high"], self.wide["size"] = low[places], high[places], size[places]
        self.first_wide = np.searchsorted(places // in_block, np.arange(len(self.low) + 1))
        low[places] = high[places] = size[places] = 0
        self.widest, ranged = (self.high - self.low).max(axis=2).astype(np.int64), self.high > self.low
        self.usual = np.zeros(2)
        if ranged.any():
            bounds, times = np.unique(self.low[ranged] + 1j * self.high[ranged], return_counts=True)
            self.usual[:] = bounds[times.argmax()].real, bounds[times.argmax()].imag
        else:
            self.high = self.low
        differs = (self.low != self.usual[0]) | (self.high != self.usual[1])
        self.unusual = np.asarray((ranged & differs).any(axis=2), np.int64)


def _padded(rows: list[Floats]) -> Floats:
    matrix = np.zeros((len(rows), max(map(len, rows), default=1)))
    for target, row in zip(matrix, rows, strict=True):
        target[: len(row)] = row
    return matrix


def _share_out(total: Total, low: Floats, high: Floats, size: Floats) -> Floats:
    """Whole counts within the bounds that make the total, roughly in proportion to the cells' sizes."""
    counts = low.copy()
    while (left := total.total - counts.sum()) > 0:
        weights = size * (counts < high)
        shares = np.diff(np.round(left * np.cumsum(weights) / weights.sum()), prepend=0)
        counts = np.minimum(counts + shares, high)
    return counts

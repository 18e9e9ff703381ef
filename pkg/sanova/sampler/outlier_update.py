"""The update of the areas' outliers: it builds their state, and tunes their lines and visits."""

import numpy as np

from sanova.mcmc.native.compiling import Pinned
from sanova.mcmc.native.lanes import WIDTH
from sanova.sampler import problem
from sanova.sampler.arrays import NONE, Floats, aligned_zeros, padded, whole_blocks
from sanova.sampler.gaussian import Gaussian
from sanova.sampler.pieces import outlier_sets
from sanova.sampler.pieces.outlier_lines import FOLLOWER, PAIR, SLICE, Lines
from sanova.sampler.pieces.outliers import BY_COLUMN, BY_RUN, PRECISION, RUN, Outliers, update_outliers
from sanova.sampler.pieces.plan import Step, take_steps
from sanova.sampler.state import State

# An area with no outlier is visited so many times as often as it would have one, and no less than the second.
_EAGERNESS, _LEAST_EAGERNESS = 2.5, 0.05
# Along an axis that is weaker than this in the largest area, the fields stay still.
_LEAST_STRENGTH = 0.05
# Once the chain has settled, an area that seldom has an outlier gets a turn once in so many sweeps.
_PERIOD, _SETTLED = 2, 30
_SURVEYS, _SURVEY_EAGERNESS = 3, 0.99
# One set of outliers is drawn afresh in a sweep for so many areas. A set of several has the best chance.
_AREAS_A_REDRAW, _CHANCES_OF_SETS = 70, np.array([0.4, 0.4, 1.0])
# With more numbers than this in its features, one redraw would take as long as a sweep.
_MOST_FEATURES = 2_000_000
# In areas, and as a share of the map.
_LARGEST_ISLAND, _MOST_ISLANDS = 4, 0.1


class OutlierUpdate:
    def __init__(self, state: State, outliers: problem.Outliers) -> None:
        blueprint, own, self.state, self.prior = state.blueprint, state.parameters, state, outliers
        size, columns, runs = (
            blueprint.layout.size,
            whole_blocks(len(blueprint.problem.low)),
            len(outliers.runs),
        )
        table, self.followers = (
            blueprint.components[blueprint.component_of],
            np.zeros(blueprint.field_count, FOLLOWER),
        )
        # The first part's field of the same shape stands for the pair.
        part = (blueprint.component_of - table["first"]) // table["width"]
        leaders = np.arange(blueprint.field_count) - part * table["width"] * table["slabs"]
        self.leaders, self.followers["pair"] = np.unique(leaders, return_inverse=True)
        self.followers["component"] = blueprint.component_of
        self.pairs = np.zeros(len(self.leaders), PAIR)
        self.pairs["field"] = self.leaders
        for name in ("margin", "low", "high"):
            self.pairs[name] = table[name][self.leaders]
        self.runs = np.zeros(runs, SLICE)
        self.runs["first"], self.runs["last"] = outliers.runs.T
        self.runs["kind"], self.runs["chance"] = outliers.kind, outliers.chance
        self.classes = padded(np.array([margin.classes for margin in state.margins])).astype(np.int32)
        self.multiplier = padded(np.array([margin.multiplier for margin in state.margins]))
        own.outlier_rates[:] = outliers.usual
        by_run = aligned_zeros(len(BY_RUN), whole_blocks(runs))
        by_run[PRECISION] = 1
        self.outliers = Outliers(
            lines=self._lines(
                np.zeros(size), np.zeros(0), np.zeros((0, len(self.leaders))), np.zeros((0, runs))
            ),
            held=own.outliers,
            rates=own.outlier_rates,
            usual=outliers.usual,
            first_tau=blueprint.outlier_kinds.start,
            sites=np.sort(blueprint.layout.sites),
            clock=state.clock,
            eagerness=np.full(size, 0.5),
            visits=np.zeros((2, size)),
            by_column=aligned_zeros(len(BY_COLUMN), columns),
            scores=aligned_zeros(columns),
            slopes=aligned_zeros(whole_blocks(runs)),
            sums=np.zeros((2, len(outliers.order) + 1)),
            by_run=by_run,
            tally=np.zeros((2, len(outliers.usual))),
        )
        self.steps = list[Step]()
        # An island has no neighbours to say how far its fields may go, so its call for an outlier comes and
        # goes with the spatial variances, and no tuning can foresee it.
        layout = blueprint.layout
        islands = layout.sites[layout.members.sum(axis=1)[layout.part[layout.sites]] <= _LARGEST_ISLAND]
        self._islands = islands[: len(islands) * (len(islands) <= _MOST_ISLANDS * len(layout.sites))]

    def _lines(self, sizes: Floats, strengths: Floats, axes: Floats, overlaps: Floats) -> Lines:
        """`axes` is (axis, pair), with the pairs in their usual standard deviations."""
        state, pairs, columns = self.state, whole_blocks(len(self.leaders)), self.classes.shape[1]
        return Lines(
            fields=state.fields,
            cells=state.cells,
            columns=len(state.blueprint.problem.low),
            classes=self.classes,
            multiplier=self.multiplier,
            order=self.prior.order,
            runs=self.runs,
            pairs=self.pairs,
            followers=self.followers,
            sizes=sizes,
            strengths=np.ascontiguousarray(strengths),
            loads=padded(axes * np.sqrt(self.pairs["usual"] / strengths[:, None])),
            makeup=padded(axes**2),
            overlaps=padded(overlaps),
            moved=np.zeros_like(state.fields.sums),
            yields=np.zeros(len(strengths)),
            by_pair=aligned_zeros(pairs),
            by_class=aligned_zeros(len(self.classes), whole_blocks(self.classes.max() + WIDTH)),
            rise=aligned_zeros(columns),
            shift=aligned_zeros(columns),
            gives=aligned_zeros(pairs),
        )

    def _tuned_lines(self, gaussians: list[Gaussian]) -> Lines:
        """The axes are those along which neither the prior nor a typical area's data correlate the pairs."""
        curvature, layout = self.state.cells.curvature, self.state.blueprint.layout
        typical = curvature.sum(axis=(0, 2)) / len(layout.sites)
        typical += 1e-9 * (typical.mean() + 1e-9)
        sizes = curvature.sum(axis=1).ravel() / typical.sum()
        variances = np.concatenate([1 / (each.rough * each.degree + each.plain) for each in gaussians])
        usual = self.pairs["usual"] = np.bincount(self.followers["pair"], variances)
        weights = np.vstack([each.weights @ each.adding for each in gaussians])[self.leaders]
        pairs, roots, shapes = np.linalg.svd(np.sqrt(usual[:, None] * typical) * weights, full_matrices=False)
        kept = roots**2 * sizes.max() > _LEAST_STRENGTH
        overlaps = shapes[kept] * np.sqrt(typical) @ self.prior.patterns.T
        self.runs["information"] = self.prior.patterns @ typical
        self.runs["rest"] = np.maximum(1 - (overlaps**2).sum(axis=0) / self.runs["information"], 0)
        return self._lines(sizes, roots[kept] ** 2, pairs[:, kept].T, overlaps)

    def tune(self, gaussians: list[Gaussian], sweeps: int) -> None:
        own = self.outliers = self.outliers._replace(lines=self._tuned_lines(gaussians))
        pinned, (jumps, chances) = Pinned(own), own.visits
        if sweeps:
            # Every area is visited, or one that has come to need an outlier could be overlooked for long.
            own.eagerness[:] = _SURVEY_EAGERNESS
            take_steps([Step(update_outliers, pinned, 1)], sweeps=_SURVEYS)
            own.eagerness[:] = np.clip(_EAGERNESS * chances / np.maximum(jumps, 1), _LEAST_EAGERNESS, 1)
            own.eagerness[self._islands] = 1
            own.visits[:] = 0
        self.steps = [Step(update_outliers, pinned, _PERIOD if sweeps >= _SETTLED else 1)]
        if sweeps >= _SETTLED and (sets := self._sets()):
            self.steps.append(Step(outlier_sets.redraw_sets, Pinned(sets)))

    def _chances_of_sets(self) -> Floats:
        own = self.outliers
        chances = _CHANCES_OF_SETS * own.eagerness[:, None] ** [2, 1, 0]
        chances[own.eagerness == _LEAST_EAGERNESS, 0] = 0
        counts = np.minimum((own.held[RUN, own.sites] != NONE).sum(axis=1), 2)
        visits = chances[own.sites, counts].sum()
        return chances / max(1, visits * _AREAS_A_REDRAW / len(own.sites))

    def _sets(self) -> outlier_sets.Sets | None:
        prior, lines, runs = self.prior, self.outliers.lines, whole_blocks(len(self.runs))
        marks, ends = np.unique(prior.runs, return_inverse=True)
        first_mark, width = len(self.pairs), whole_blocks(len(self.pairs) + len(marks))
        if lines.columns * width > _MOST_FEATURES:
            return None
        features, margins = aligned_zeros(lines.columns, width), self.pairs["margin"]
        weights = np.take_along_axis(self.state.fields.weights[self.leaders], self.classes[margins], axis=1)
        features[:, :first_mark] = (weights * self.multiplier[margins])[:, : lines.columns].T
        for place, mark in enumerate(marks.tolist(), first_mark):
            features[:, place] = np.bincount(prior.order[:mark], minlength=lines.columns)
        firsts, lasts = padded(first_mark + ends.reshape(-1, 2).T).astype(np.int32).reshape(2, -1, WIDTH)
        by_run = aligned_zeros(len(outlier_sets.BY_RUN), runs)
        by_run[outlier_sets.PRECISION] = 1
        return outlier_sets.Sets(
            outliers=self.outliers,
            chances=self._chances_of_sets(),
            features=features,
            first_mark=first_mark,
            firsts=firsts,
            lasts=lasts,
            curvature=np.zeros(lines.columns),
            by_class=aligned_zeros(self.classes.max() + 1, width),
            factor=aligned_zeros(first_mark, width),
            sums=aligned_zeros(len(outlier_sets.SUMS), width),
            by_run=by_run,
            chosen=np.zeros(prior.most, np.int64),
            by_slot=np.zeros((len(outlier_sets.BY_SLOT), prior.most)),
            crosses=aligned_zeros(prior.most, runs),
            reduced=aligned_zeros(prior.most, runs),
        )

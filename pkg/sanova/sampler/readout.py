"""A chain's draws at the areas of the whole map, those that were integrated out among them."""

from typing import NamedTuple

import numpy as np

from sanova.sampler.arrays import NONE, Floats, Integers
from sanova.sampler.blueprint import Blueprint, Parameters
from sanova.sampler.chain import MapChain
from sanova.sampler.extension import Extension
from sanova.sampler.pieces.outliers import EFFECT, RUN

_NOWHERE = np.zeros(0, np.int64)


class HeldOutliers(NamedTuple):
    """Each array has an entry for every outlier of every draw."""

    draw: Integers
    area: Integers
    run: Integers
    effect: Floats


class _Reader:
    def __init__(self, blueprint: Blueprint, generator: np.random.Generator) -> None:
        self.blueprint, self.chain = blueprint, MapChain(blueprint, generator)
        self._key = int(generator.integers(2**62))

    def _field_places(self) -> Integers:
        layout = self.blueprint.layout
        return (np.arange(self.blueprint.field_count)[:, None] * layout.size + layout.sites).ravel()

    def _place_of(self, areas: Integers) -> Integers:
        """Among the areas that are sampled, followed by any others."""
        extension = self.blueprint.extension
        return np.argsort(np.append(extension.kept, extension.left))[areas] if extension else areas

    def _left_out(self, extension: Extension, fields: Floats, own: Parameters, thin: int) -> Floats:
        """(draw, field, area). The noise goes by the sweep's number, however the run is cut into calls."""
        blueprint, (draws, count, kept), left = self.blueprint, fields.shape, len(extension.left)
        noise = np.empty((draws, count, extension.noise_size))
        for back, target in enumerate(noise[::-1]):
            bits = np.random.SFC64([self._key, int(self.chain.state.clock[0]) - back * thin])
            np.random.Generator(bits).standard_normal(out=target)
        noise /= np.sqrt(own.tau[:, blueprint.component_of, None])
        if (spatial := blueprint.mix[blueprint.component_of] == 1).any():
            found = extension.continued(
                fields[:, spatial].reshape(-1, kept).T, noise[:, spatial].reshape(-1, noise.shape[2]).T
            )
            noise[:, spatial, :left] = found.T.reshape(draws, -1, left)
        return noise[:, :, :left]


class FieldReader(_Reader):
    """Every field and outlier."""

    def __init__(self, blueprint: Blueprint, generator: np.random.Generator) -> None:
        super().__init__(blueprint, generator)
        whole = blueprint.extension.whole if blueprint.extension else blueprint.problem
        self._areas, self._places = self._place_of(np.arange(whole.size.shape[1])), self._field_places()

    def draw(self, draws: int, thin: int) -> tuple[Floats, Parameters]:
        """(draw, field, area), and the parameters."""
        _, fields, own = self.chain.run(draws, thin, _NOWHERE, self._places)
        fields = fields.reshape(draws, self.blueprint.field_count, len(self.blueprint.layout.sites))
        if extension := self.blueprint.extension:
            fields = np.dstack([fields, self._left_out(extension, fields, own, thin)]).take(self._areas, 2)
        return fields, own

    def outliers(self, own: Parameters, thin: int) -> HeldOutliers:
        """Those of the draws that were just made. An area that is integrated out has them from the prior."""
        blueprint, prior, extension = (
            self.blueprint,
            self.blueprint.problem.outliers,
            self.blueprint.extension,
        )
        assert prior is not None
        runs, effects = own.outliers[:, RUN], own.outliers[:, EFFECT]
        draw, site, _ = held = np.nonzero(runs != NONE)
        area_at = blueprint.layout.spread(np.arange(len(blueprint.layout.sites), dtype=float)).astype(
            np.int64
        )
        found = [(draw, area_at[site], runs[held].astype(np.int64), effects[held])]
        kept, left = (len(extension.kept), len(extension.left)) if extension else (0, 0)
        for number in range(len(runs) * bool(left)):
            sweep = int(self.chain.state.clock[0]) - (len(runs) - 1 - number) * thin
            generator = np.random.Generator(np.random.SFC64([self._key, sweep, 1]))
            rates = own.outlier_rates[number, prior.kind] * prior.chance * left
            run = np.repeat(np.arange(len(rates)), generator.poisson(rates))
            sd = own.tau[number, blueprint.outlier_kinds][prior.kind[run]] ** -0.5
            area = kept + generator.integers(left, size=len(run))
            found.append((np.full(len(run), number), area, run, generator.normal(0, sd)))
        draw, area, run, effect = map(np.concatenate, zip(*found, strict=True))
        return HeldOutliers(draw, np.argsort(self._areas)[area], run, effect)


class CellReader(_Reader):
    """The predictor of some cells, each given by its column and its area."""

    def __init__(
        self, blueprint: Blueprint, generator: np.random.Generator, columns: Integers, areas: Integers
    ) -> None:
        super().__init__(blueprint, generator)
        self._fields = _NOWHERE
        if extension := blueprint.extension:
            self._cells = columns * extension.whole.size.shape[1] + self._place_of(areas)
            self._fields = self._field_places()
            columns, areas = np.indices(blueprint.problem.size.shape).reshape(2, -1)
        self._places = blueprint.places(columns, areas)

    def draw(self, draws: int, thin: int) -> tuple[Floats, Parameters]:
        """(draw, cell), and the parameters."""
        cells, fields, own = self.chain.run(draws, thin, self._places, self._fields)
        if extension := self.blueprint.extension:
            cells, fields = (rows.reshape(draws, -1, len(extension.kept)) for rows in (cells, fields))
            cells = np.dstack([cells, self._cells_left_out(extension, cells, fields, own, thin)])
            cells = cells.reshape(draws, -1).take(self._cells, 1)
        return cells, own

    def _cells_left_out(
        self, extension: Extension, cells: Floats, fields: Floats, own: Parameters, thin: int
    ) -> Floats:
        """By their difference from an area of the same part, since a flat level is in the predictor alone."""
        blueprint, whole = self.blueprint, extension.whole
        first_of_part = np.unique(blueprint.problem.structure.part, return_index=True)[1]
        anchors = first_of_part[whole.structure.part[extension.left]]
        gaps = self._left_out(extension, fields, own, thin) - fields.take(anchors, 2)
        found, weights = cells.take(anchors, 2), blueprint.weights(own.loading)
        for margin, components in zip(whole.margins, blueprint.margins, strict=True):
            rows = blueprint.fields_of(components)
            found += (weights[:, rows, margin.classes] * margin.multiplier).swapaxes(1, 2) @ gaps[:, rows]
        for slope, (first, values) in zip(own.slopes.T, whole.covariates, strict=True):
            gap = values[:, extension.left] - values[:, extension.kept[anchors]]
            found[:, first : first + len(gap)] += slope[:, None, None] * gap
        return found

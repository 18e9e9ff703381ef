"""The directions along which a site's fields are stepped: those that neither prior nor data correlate.

Scaled by their standard deviations, a term's components are independent a priori under any rotation.
Jacobi's method finds the rotation that also makes a typical site's information diagonal. It depends on the
precisions and loadings alone, which the steps leave as they are.

A term's two parts have the same weights. So half its directions move their sums, and the other half only
trade one part for the other, which the data do not see.
"""

import math
from typing import NamedTuple

import numpy as np

from sanova.mcmc.native.compiling import inlined, keep_small, kernel
from sanova.mcmc.native.lanes import item
from sanova.sampler.arrays import Floats, Integers, Records, record
from sanova.sampler.pieces.fields import Fields

# It `moves` so many fields, listed in its row of `Directions.members`, and the classes from `low` to `high`.
# Its prior precision has `rough` times Q.
DIRECTION = record("moves low high", "rough")
_MOST_PASSES = 4
# Of a squared correlation.
_TOLERANCE = 0.003


class Directions(NamedTuple):
    """The rows of the last three are the margin's fields, from `first_field` on."""

    due: Integers  # one number: how many there are in this sweep
    table: Records
    members: Integers  # (direction, member): fields, counted from the margin's first
    shares: Floats  # (direction, member)
    weights: Floats  # (direction, class)
    first_field: int
    rough: Floats  # τ × mix, or 0 for a field that rests
    plain: Floats  # τ × (1 - mix), or 0
    sized: Integers  # the row of `Fields.firmness`


class Aim(NamedTuple):
    fields: Fields
    directions: Directions
    first: int  # the margin's components
    last: int
    clock: Integers
    periods: Integers  # by field of the margin: once in so many sweeps it is moved
    information: Floats  # by class, of a well-informed site
    degree: Floats  # one number: a typical entry of Q's diagonal
    inverse: Floats  # (row of the basis, class): the coordinates that change one class alone
    matrix: Floats  # scratch, like the next
    rotation: Floats


@kernel
def _note_precisions(aim: Aim) -> None:
    keep_small()
    fields, directions = aim.fields, aim.directions
    for index in range(aim.first, aim.last):
        own, tau, mix = fields.components[index], fields.priors.tau[index], fields.mix[index]
        for slab in range(own.slabs):
            field = own.field + slab - directions.first_field
            due = (aim.clock[0] + slab) % aim.periods[field] == 0
            directions.rough[field], directions.plain[field] = due * tau * mix, due * tau * (1 - mix)


@inlined
def rests(directions: Directions, member: int) -> bool:
    return bool(item(directions.rough, (member,)) + item(directions.plain, (member,)) == 0)


@kernel
def _clear(directions: Directions, number: int, low: int, high: int) -> None:
    """Start a direction that will move the classes from `low` to `high`."""
    keep_small()
    own = directions.table[number]
    own.moves, own.low, own.high, own.rough = 0, low, high, 0.0
    for place in range(low, high):
        directions.weights[number, place] = 0.0


@kernel
def _add_member(directions: Directions, number: int, field: int, share: float) -> None:
    keep_small()
    own, member = directions.table[number], field - directions.first_field
    directions.members[number, own.moves], directions.shares[number, own.moves] = member, share
    own.moves += 1
    own.rough += share * share * directions.rough[member]


@kernel
def _add_pair(aim: Aim, number: int, index: int, field: int, apart: int, step: float) -> None:
    """Share a step between a field and any that lies so far `apart` in the other part, as the prior would."""
    keep_small()
    own, share = aim.fields.components[index], 1.0
    if apart:
        share = 1 / (1 + _variance(aim, index + apart // own.slabs) / _variance(aim, index))
        _add_member(aim.directions, number, field + apart, step * (1 - share))
    _add_member(aim.directions, number, field, step * share)
    for place in range(own.low, own.high):
        aim.directions.weights[number, np.uint64(place)] += step * item(aim.fields.weights, (field, place))


@kernel
def _rotate(matrix: Floats, rotation: Floats, size: int) -> None:
    """Rotate the rows of `rotation` until the symmetric matrix is nearly diagonal."""
    keep_small()
    for _ in range(_MOST_PASSES):
        settled = True
        for one in range(size):
            for other in range(one + 1, size):
                cross, first, second = matrix[one, other], matrix[one, one], matrix[other, other]
                if cross * cross < _TOLERANCE * first * second:
                    continue
                settled, gap = False, (second - first) / (2 * cross)
                tangent = math.copysign(1.0, gap) / (abs(gap) + math.sqrt(1 + gap * gap))
                cosine = 1 / math.sqrt(1 + tangent * tangent)
                sine = tangent * cosine
                for k in range(size):
                    a, b = rotation[one, k], rotation[other, k]
                    rotation[one, k], rotation[other, k] = cosine * a - sine * b, sine * a + cosine * b
                    a, b = matrix[one, k], matrix[other, k]
                    matrix[one, k] = matrix[k, one] = cosine * a - sine * b
                    matrix[other, k] = matrix[k, other] = sine * a + cosine * b
                matrix[one, one], matrix[other, other] = first - tangent * cross, second + tangent * cross
                matrix[one, other] = matrix[other, one] = 0.0
        if settled:
            break


@kernel
def _variance(aim: Aim, index: int) -> float:
    """A component's at a typical site, given its neighbours."""
    mix = aim.fields.mix[index]
    return 1 / (aim.fields.priors.tau[index] * (mix * aim.degree[0] + 1 - mix))


@kernel
def _find_axes(aim: Aim, first: int, size: int) -> None:
    """Fill `rotation` with the axes of a term's first `size` components, each summed with its other part."""
    keep_small()
    fields, matrix, rotation, term = aim.fields, aim.matrix, aim.rotation, aim.fields.components[first]
    for one in range(size):
        variance = 0.0
        for index in range(first + one, term.last, size):
            variance += _variance(aim, index)
        for other in range(size):
            rotation[one, other] = math.sqrt(variance) * (one == other)
        for other in range((one + 1) * (size > 1)):
            left, right, sums = term.field + one * term.slabs, term.field + other * term.slabs, 0.0
            for place in range(term.low, term.high):
                sums += (
                    item(fields.weights, (left, place))
                    * item(aim.information, (place,))
                    * item(fields.weights, (right, place))
                )
            matrix[one, other] = matrix[other, one] = rotation[one, one] * sums * rotation[other, other] + (
                one == other
            )
    _rotate(matrix, rotation, size)


def aim_along_axes(aim: Aim, _: int) -> None:
    """One direction for each field that is due."""
    keep_small()
    fields, number, first = aim.fields, 0, aim.first
    _note_precisions(aim)
    while first < aim.last:
        term = fields.components[first]
        size = fields.priors.precisions[first].last - first
        _find_axes(aim, first, size)
        apart = size * term.slabs * (first + size < term.last)
        for slab in range(term.slabs):
            if rests(aim.directions, term.field + slab - aim.directions.first_field):
                continue
            for one in range(size):
                _clear(aim.directions, number, term.low, term.high)
                for other in range(size):
                    field, step = term.field + other * term.slabs + slab, aim.rotation[one, other]
                    if step != 0:
                        _add_pair(aim, number, first + other, field, apart, step)
                number += 1
                if apart:
                    _clear(aim.directions, number, 0, 0)
                    _add_member(aim.directions, number, term.field + one * term.slabs + slab, 1.0)
                    _add_member(aim.directions, number, term.field + one * term.slabs + slab + apart, -1.0)
                    number += 1
        first = term.last
    aim.directions.due[0] = number


def aim_at_classes(aim: Aim, _: int) -> None:
    """One direction for each class, which leaves the others as they are.

    The usual directions move several cells of an area together. Where one has a far larger count than its row
    and column suggest, as in an outbreak, it would hold the others still.
    """
    keep_small()
    fields = aim.fields
    _note_precisions(aim)
    for place in range(len(aim.directions.table)):
        _clear(aim.directions, place, 0, len(aim.directions.table))
        for index in range(aim.first, aim.last):
            own = fields.components[index]
            for slab in range(own.slabs):
                share = 0.0
                for coordinate in range(own.width):
                    row = own.basis + slab * own.width + coordinate
                    share += fields.priors.dual[index, coordinate] * aim.inverse[row, place]
                if share != 0:
                    _add_pair(aim, place, index, own.field + slab, 0, share)

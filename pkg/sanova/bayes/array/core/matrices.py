"""Small dense linear algebra, in place, on the top left corner of a square.

A sweep makes dozens of decompositions of order 3 to 15. LAPACK's calls, with their allocations and locks,
would cost more than the rest of the sweep.
"""

import math

from sanova.bayes.array.core.model import Floats
from sanova.mcmc.native import lanes
from sanova.mcmc.native.compiling import keep_small, kernel
from sanova.mcmc.native.lanes import WIDTH, load, splat, store

_ROUNDING = 2.3e-16
_MOST_ROTATIONS = 60


@kernel
def fill(target: Floats, value: float, count: int) -> None:
    for n in range(count):
        target[n] = value


@kernel
def add_scaled(target: Floats, factor: float, source: Floats, count: int) -> None:
    keep_small()
    whole = count & -WIDTH
    for n in range(0, whole, WIDTH):
        store(target, (n,), load(target, (n,)) + factor * load(source, (n,)))
    for n in range(whole, count):
        target[n] += factor * source[n]


@kernel
def dot(one: Floats, other: Floats, count: int) -> float:
    keep_small()
    whole, sums, rest = count & -WIDTH, splat(0.0), 0.0
    for n in range(0, whole, WIDTH):
        sums = sums + load(one, (n,)) * load(other, (n,))
    for n in range(whole, count):
        rest += one[n] * other[n]
    return lanes.total(sums) + rest


@kernel
def cholesky(matrix: Floats, size: int) -> None:
    """Replace the lower triangle of a positive definite matrix by its lower Cholesky factor."""
    keep_small()
    for i in range(size):
        for j in range(i + 1):
            total = matrix[i, j]
            for k in range(j):
                total -= matrix[i, k] * matrix[j, k]
            if j < i:
                matrix[i, j] = total / matrix[j, j]
                matrix[j, i] = 0.0
            else:
                matrix[i, i] = math.sqrt(max(total, _ROUNDING * matrix[i, i]))


@kernel
def invert_lower(lower: Floats, size: int, out: Floats) -> None:
    keep_small()
    for i in range(size):
        for j in range(size):
            out[i, j] = 0.0
        reciprocal = 1.0 / lower[i, i]
        for k in range(i):
            factor = lower[i, k] * reciprocal
            for j in range(k + 1):
                out[i, j] -= factor * out[k, j]
        out[i, i] = reciprocal


@kernel
def multiply(left: Floats, right: Floats, size: int, out: Floats) -> None:
    keep_small()
    for i in range(size):
        for j in range(size):
            out[i, j] = 0.0
        for k in range(size):
            factor = left[i, k]
            if factor != 0.0:
                for j in range(size):
                    out[i, j] += factor * right[k, j]


@kernel
def multiply_transposed(matrix: Floats, size: int, out: Floats) -> None:
    """The matrix times its own transpose."""
    keep_small()
    for i in range(size):
        for j in range(i + 1):
            out[i, j] = out[j, i] = dot(matrix[i], matrix[j], size)


@kernel
def transpose(matrix: Floats, size: int, out: Floats) -> None:
    keep_small()
    for i in range(size):
        for j in range(size):
            out[i, j] = matrix[j, i]


@kernel
def _tridiagonalise(matrix: Floats, size: int, vectors: Floats, work: Floats) -> None:
    """Householder reflections. Leaves the bands on and below the diagonal, the rotation in `vectors`."""
    keep_small()
    for column in range(size - 2):
        first = column + 1
        count = size - first
        normal = matrix[column][first:size]
        length = 0.0
        for i in range(count):
            length += normal[i] ** 2
        if length == 0.0:
            continue
        band = -math.copysign(math.sqrt(length), normal[0])
        scale = 1.0 / (length - band * normal[0])
        normal[0] -= band
        overlap = 0.0
        for i in range(count):
            row, total = matrix[first + i][first:size], 0.0
            for j in range(count):
                total += row[j] * normal[j]
            work[i] = scale * total
            overlap += 0.5 * scale * work[i] * normal[i]
        for i in range(count):
            work[i] -= overlap * normal[i]
        for i in range(count):
            row, along, across = matrix[first + i][first:size], normal[i], work[i]
            for j in range(count):
                row[j] -= along * work[j] + across * normal[j]
        matrix[first, column] = band
        for j in range(size):
            work[j] = 0.0
        for i in range(count):
            row, along = vectors[first + i], normal[i]
            for j in range(size):
                work[j] += along * row[j]
        for i in range(count):
            row, along = vectors[first + i], scale * normal[i]
            for j in range(size):
                row[j] -= along * work[j]


@kernel
def eigen(matrix: Floats, size: int, values: Floats, vectors: Floats, band: Floats) -> None:
    """Eigenvalues, and eigenvectors in rows, of a positive definite matrix, which is destroyed.

    The implicit QR algorithm with Wilkinson's shift. `band` is scratch.
    """
    keep_small()
    for i in range(size):
        for j in range(size):
            vectors[i, j] = 1.0 if i == j else 0.0
    _tridiagonalise(matrix, size, vectors, band)
    for i in range(size):
        values[i] = matrix[i, i]
        band[i] = matrix[i + 1, i] if i + 1 < size else 0.0
    for last in range(size - 1, 0, -1):
        for _ in range(_MOST_ROTATIONS):
            first = last
            while first and abs(band[first - 1]) > _ROUNDING * (abs(values[first - 1]) + abs(values[first])):
                first -= 1
            if first == last:
                break
            half, off = 0.5 * (values[last - 1] - values[last]), band[last - 1]
            shift = values[last] - off * off / (half + math.copysign(math.sqrt(half**2 + off**2), half))
            x, bulge = values[first] - shift, band[first]
            for k in range(first, last):
                radius = math.sqrt(x * x + bulge * bulge)
                cos, sin = (x / radius, bulge / radius) if radius > 0.0 else (1.0, 0.0)
                if k > first:
                    band[k - 1] = radius
                mixed = sin * (values[k + 1] - values[k]) + 2.0 * cos * band[k]
                values[k] += sin * mixed
                values[k + 1] -= sin * mixed
                x = band[k] = cos * mixed - band[k]
                if k + 1 < last:
                    bulge = sin * band[k + 1]
                    band[k + 1] *= cos
                upper, lower = vectors[k], vectors[k + 1]
                for j in range(size):
                    upper[j], lower[j] = cos * upper[j] + sin * lower[j], cos * lower[j] - sin * upper[j]
    for i in range(size):
        values[i] = abs(values[i])

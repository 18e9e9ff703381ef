"""Products with Kronecker-structured matrices, one factor at a time, so that none is ever formed."""

from sanova.bayes.array.core.layout import Fibres
from sanova.bayes.array.core.matrices import dot
from sanova.bayes.array.core.model import Floats
from sanova.mcmc.native.compiling import keep_small, kernel
from sanova.mcmc.native.lanes import WIDTH, load, splat, store


@kernel
def gather(fibres: Fibres, array: Floats, size: int, begin: int, end: int) -> None:
    """Lay some fibres side by side, as (level, fibre), so that the loops over them are long."""
    count, flat = end - begin, array.flat
    first, stride = fibres.first[begin:end], fibres.stride[begin:end]
    for level in range(size):
        row = fibres.gathered[level * count :]
        for n in range(count):
            row[n] = flat[first[n] + level * stride[n]]


@kernel
def transform(fibres: Fibres, array: Floats, matrix: Floats, size: int, begin: int, end: int) -> None:
    """Multiply each of the fibres numbered `begin` to `end` by the matrix, in place."""
    keep_small()
    gather(fibres, array, size, begin, end)
    count, flat, gathered, total = end - begin, array.flat, fibres.gathered, fibres.row
    first, stride = fibres.first[begin:end], fibres.stride[begin:end]
    for level in range(size):
        weights, used = matrix[level], size
        while used > 1 and weights[used - 1] == 0.0:
            used -= 1
        # The last lanes run past the fibres, into the scratch's padding.
        for n in range(0, count, 2 * WIDTH):
            one, two, place = splat(0.0), splat(0.0), n
            for weight in weights[:used]:
                one = one + weight * load(gathered, (place,))
                two = two + weight * load(gathered, (place + WIDTH,))
                place += count
            store(total, (n,), one)
            store(total, (n + WIDTH,), two)
        for n in range(count):
            flat[first[n] + level * stride[n]] = total[n]


@kernel
def add_scatter(fibres: Fibres, array: Floats, size: int, begin: int, end: int, out: Floats) -> None:
    """Add the fibres' outer products to the lower triangle of `out`."""
    gather(fibres, array, size, begin, end)
    count = end - begin
    for i in range(size):
        for j in range(i + 1):
            out[i, j] += dot(fibres.gathered[i * count :], fibres.gathered[j * count :], count)


@kernel
def mix_responses(matrix: Floats, array: Floats, begin: int, end: int, out: Floats) -> None:
    """Multiply each effect's vector of responses by the matrix."""
    for r in range(len(array)):
        target = out[r][begin:end]
        for j in range(end - begin):
            target[j] = 0.0
        for s in range(len(array)):
            source, factor = array[s][begin:end], matrix[r, s]
            if factor != 0.0:
                for j in range(end - begin):
                    target[j] += factor * source[j]

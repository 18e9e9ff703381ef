"""Elementary functions and uniform random numbers on eight lanes, without branches or library calls."""

import math
from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils
from numpy.polynomial import Chebyshev, Polynomial

from sanova.mcmc.native.compiling import Lowered, intrinsic
from sanova.mcmc.native.lanes import DOUBLES, FUSE, INTEGERS, WIDTH, lanes

_MANTISSA_BITS = 52
_BITS_OF_ONE = 0x3FF0000000000000
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD
_BITS_OF_TWO_TO_52 = 0x4330000000000000
# Adding this rounds to a whole number, and leaves that number in the low bits.
_ROUNDER = 1.5 * 2.0**52
_LARGEST_EXPONENT = 700.0
SMALL, TINY = 0.15, 0.01


def _doubles(number: float) -> ir.Constant:
    return DOUBLES([number] * WIDTH)


def _integers(number: int) -> ir.Constant:
    return INTEGERS([number] * WIDTH)


def _multiply_add(builder: Any, left: Any, right: Any, addend: Any) -> Any:
    return builder.fadd(builder.fmul(left, right, flags=FUSE), addend, flags=FUSE)


def _economised(series: Sequence[float], low: float, high: float, terms: int) -> list[float]:
    """Fewer coefficients that do as well as a power series on an interval, by Chebyshev's economisation."""
    short = Polynomial(series).convert(domain=(low, high), kind=Chebyshev).truncate(terms)
    return [float(coefficient) for coefficient in short.convert(kind=Polynomial).coef]


def _polynomial(builder: Any, x: Any, coefficients: Sequence[float]) -> Any:
    """Horner's rule on the even and the odd powers side by side, which halves the wait for the result."""
    square = builder.fmul(x, x)
    halves = []
    for half in (coefficients[0::2], coefficients[1::2]):
        value = _doubles(half[-1])
        for coefficient in reversed(half[:-1]):
            value = _multiply_add(builder, value, square, _doubles(coefficient))
        halves.append(value)
    return _multiply_add(builder, halves[1], x, halves[0])


@intrinsic
def exp(typing: Any, value: Any) -> Lowered:
    """e to the power, within 1e-13 of it in relative terms, for powers up to ±700 (and flat beyond)."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        x = values[0]
        for comparison, limit in (("<", _LARGEST_EXPONENT), (">", -_LARGEST_EXPONENT)):
            x = builder.select(builder.fcmp_ordered(comparison, x, _doubles(limit)), x, _doubles(limit))
        rounded = _multiply_add(builder, x, _doubles(1 / math.log(2)), _doubles(_ROUNDER))
        rest = _multiply_add(builder, builder.fsub(rounded, _doubles(_ROUNDER)), _doubles(-math.log(2)), x)
        taylor, reach = [1 / math.factorial(power) for power in range(14)], math.log(2) / 2
        series = _polynomial(builder, rest, _economised(taylor, -reach, reach, 10))
        exponent = builder.shl(builder.bitcast(rounded, INTEGERS), _integers(_MANTISSA_BITS))
        return builder.bitcast(builder.add(builder.bitcast(series, INTEGERS), exponent), DOUBLES)

    return lanes(lanes), lowering


@intrinsic
def log(typing: Any, value: Any) -> Lowered:
    """The logarithm of positive, normal numbers: the exponent, plus an artanh series for the mantissa."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # The shift puts the mantissa between √½ and √2.
        bits = builder.add(builder.bitcast(values[0], INTEGERS), _integers(_BITS_OF_ONE - _BITS_OF_ROOT_HALF))
        biased = builder.or_(builder.lshr(bits, _integers(_MANTISSA_BITS)), _integers(_BITS_OF_TWO_TO_52))
        exponent = builder.fsub(builder.bitcast(biased, DOUBLES), _doubles(2.0**52 + 1023))
        fraction = builder.and_(bits, _integers(2**_MANTISSA_BITS - 1))
        mantissa = builder.bitcast(builder.add(fraction, _integers(_BITS_OF_ROOT_HALF)), DOUBLES)
        ratio = builder.fdiv(builder.fsub(mantissa, _doubles(1.0)), builder.fadd(mantissa, _doubles(1.0)))
        terms = _economised([2 / odd for odd in range(1, 24, 2)], 0, (3 - math.sqrt(8)) ** 2, 7)
        series = _polynomial(builder, builder.fmul(ratio, ratio), terms)
        return _multiply_add(builder, ratio, series, builder.fmul(exponent, _doubles(math.log(2))))

    return lanes(lanes), lowering


def _log1p_series(limit: float, count: int) -> Lowered:
    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        terms = _economised([(-1) ** k / (k + 1) for k in range(20)], 0, limit, count)
        return builder.fmul(values[0], _polynomial(builder, values[0], terms))

    return lanes(lanes), lowering


@intrinsic
def small_log1p(typing: Any, value: Any) -> Lowered:
    """log(1 + x) for x from 0 to `SMALL`, within 1e-13 of it in relative terms, at half the cost of `log`."""
    return _log1p_series(SMALL, 9)


@intrinsic
def tiny_log1p(typing: Any, value: Any) -> Lowered:
    """The same up to `TINY`, at half the cost again."""
    return _log1p_series(TINY, 5)


@intrinsic
def sine(typing: Any, value: Any) -> Lowered:
    """The sine of angles between -π/2 and π/2."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        terms = _economised([(-1) ** k / math.factorial(2 * k + 1) for k in range(12)], 0, math.pi**2 / 4, 8)
        return builder.fmul(values[0], _polynomial(builder, builder.fmul(values[0], values[0]), terms))

    return lanes(lanes), lowering


@intrinsic
def sqrt(typing: Any, value: Any) -> Lowered:
    """The square root."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(DOUBLES, [DOUBLES])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{WIDTH}f64"), values
        )

    return lanes(lanes), lowering


@intrinsic
def uniforms(typing: Any, stream: Any) -> Lowered:
    """Numbers strictly between 0 and 1, from eight xoshiro256+ generators (Blackman and Vigna).

    `stream` is their state, a (4, 8) array of 64-bit words.
    """

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(stream)(context, builder, values[0]).data
        origin = builder.bitcast(data, INTEGERS.as_pointer())
        addresses = [builder.gep(origin, [ir.IntType(32)(word)]) for word in range(4)]
        a, b, c, d = (builder.load(address, align=8) for address in addresses)
        output = builder.add(a, d)
        c, d = builder.xor(c, a), builder.xor(d, b)
        rotated = builder.or_(builder.shl(d, _integers(45)), builder.lshr(d, _integers(64 - 45)))
        words = (builder.xor(a, d), builder.xor(b, c), builder.xor(c, builder.shl(b, _integers(17))), rotated)
        for word, address in zip(words, addresses, strict=True):
            builder.store(word, address, align=8)
        bits = builder.or_(builder.lshr(output, _integers(64 - _MANTISSA_BITS)), _integers(_BITS_OF_ONE))
        return builder.fsub(builder.bitcast(bits, DOUBLES), _doubles(1 - 2.0**-53))

    return lanes(stream), lowering

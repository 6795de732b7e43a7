"""exp and log on float32 or float64 lanes, exact to a few units in the last place.

Both reduce the argument by a power of two (Cody and Waite 1980) and sum a short series, so that
they need no call to the C library, which would work on one lane at a time.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from agescale.simd.jit import inline
from agescale.simd.lanes import WIDTH, Lanes, absolute, any_lane, convert, lane, reinterpret, select

_OPTIONS: Any = {"forceinline": True, "error_model": "numpy"}
# ln 2 in two parts, so that k times the first is exact in either precision.
_LN2_HIGH = 0.693359375
_LN2_LOW = -2.1219444005469058e-4


@inline
def maximum(a: Lanes, b: Lanes) -> Lanes:
    """The greater in each lane; NaN where `a` is NaN."""
    return select(a < b, b, a)


@inline
def minimum(a: Lanes, b: Lanes) -> Lanes:
    """The lesser in each lane; NaN where `a` is NaN."""
    return select(a > b, b, a)


@inline
def total(x: Lanes) -> float:
    """The sum over lanes, in float64."""
    result = 0.0
    for i in range(WIDTH):
        result += lane(x, i)
    return result


@inline
def polynomial(x: Lanes, coefficients: tuple[float, ...]) -> Lanes:
    """A polynomial at `x` by Horner's rule. The highest power's coefficient comes first."""
    result = coefficients[0] * x + coefficients[1]
    for i in range(2, len(coefficients)):
        result = result * x + coefficients[i]
    return result


def exp(x: Lanes) -> Lanes:
    """eˣ, with x clipped to ±700 (float64) or ±87 (float32), so that it is never 0 or ∞."""
    raise TypeError("only kernels can call this")


def log(x: Lanes) -> Lanes:
    """ln x, for x that is finite and not subnormal. Zero, negative numbers and NaN give −∞."""
    raise TypeError("only kernels can call this")


def _layout(x: Any) -> tuple[bool, Any, Any, int, int]:
    """Whether `x` is float64; its float and integer types; its fraction bits and exponent bias."""
    if x.dtype == types.float64:
        return True, np.float64, np.uint64, 52, 1023
    return False, np.float32, np.uint32, 23, 127


@overload(exp, jit_options=_OPTIONS, strict=False)
def _exp(x: Any) -> Any:
    double, real, whole, fraction_bits, bias = _layout(x)
    limit = 700.0 if double else 87.0
    taylor = tuple(1 / math.factorial(n) for n in range(12 if double else 7, -1, -1))
    even, odd = (taylor[0::2], taylor[1::2]) if double else (taylor[1::2], taylor[0::2])
    rounder = 1.5 * 2.0**fraction_bits  # adding this leaves the nearest integer in the low bits

    def implementation(x: Lanes) -> Lanes:
        # x = k ln 2 + r with |r| ≤ ln 2 / 2, and eˣ = 2^k e^r.
        x = minimum(maximum(x, -limit), limit)
        shifted = x * 1.4426950408889634 + rounder
        k = shifted - rounder
        r = x - k * _LN2_HIGH - k * _LN2_LOW
        two_to_k = reinterpret((reinterpret(shifted, whole) + bias) << fraction_bits, real)
        # Two half-length chains of multiply-adds run side by side.
        return (polynomial(r * r, even) + r * polynomial(r * r, odd)) * two_to_k

    return implementation


@overload(log, jit_options=_OPTIONS, strict=False)
def _log(x: Any) -> Any:
    double, real, whole, fraction_bits, bias = _layout(x)
    series = tuple(2 / (2 * n + 1) for n in range(9 if double else 4, -1, -1))
    root_half = int(real(math.sqrt(0.5)).view(whole))
    offset = (bias << fraction_bits) - root_half
    fraction = (1 << fraction_bits) - 1

    def implementation(x: Lanes) -> Lanes:
        # x = 2^k m with m between √½ and √2, and ln m = 2 artanh((m − 1)/(m + 1)).
        bits = reinterpret(x, whole) + offset
        k = convert(convert(bits >> fraction_bits, np.int32) - bias, real)
        m = reinterpret((bits & fraction) + root_half, real)
        s = (m - 1.0) / (m + 1.0)
        return select(x > 0.0, k * 0.6931471805599453 + s * polynomial(s * s, series), -np.inf)

    return implementation


@inline
def exp_from(known: Lanes, h: Lanes, x: Lanes) -> Lanes:
    """eˣ in float64, given `known` = eˣ⁻ʰ. For a small h it takes a third of the time of `exp`.

    Up to |h| = 1/8 it sums the series of eʰ by Estrin's scheme, to a relative error of 2e-12.
    """
    h2 = h * h
    low = (1.0 + h) + h2 * (1 / 2 + h * (1 / 6))
    high = (1 / 24 + h * (1 / 120)) + h2 * (1 / 720 + h * (1 / 5040))
    result = known * (low + (h2 * h2) * high)
    far = absolute(h) > 0.125
    return select(far, exp(x), result) if any_lane(far) else result

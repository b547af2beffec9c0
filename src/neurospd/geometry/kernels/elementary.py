"""Logarithms, exponentials and their divided differences in lanes, free of cancellation."""

import math

from neurospd.geometry.kernels.lanes import (
    Lanes,
    binary_exponent,
    compiled,
    fma,
    nearest_whole,
    power_of_two,
    two_to_the,
    where,
    zeros_like,
)

# log 2 in two parts. The first is so short that its multiples are exact.
_LOG_2_HIGH, _LOG_2_LOW = 0.693359375, -2.121944400546905827679e-4


@compiled
def log_slope(low: Lanes, high: Lanes) -> Lanes:
    """Return (log high - log low) / (high - low), or its limit, for positive numbers.

    With high / low = 2ᵉ (1 + z) / (1 - z) and |z| < 0.172, the difference of the logarithms is
    e log 2 + 2 atanh z, and eleven terms of the series of atanh reach double precision.
    """
    ratio = high / low * math.sqrt(2.0)
    exponent, near = binary_exponent(ratio), low * power_of_two(ratio)
    inverse = 1 / (high + near)
    z = (high - near) * inverse
    series = zeros_like(z)
    for term in range(21, 0, -2):
        series = fma(series, z * z, 2 / term)
    apart = fma(exponent, math.log(2.0), z * series) / (high - low)
    return where(exponent == 0, series * inverse, apart)


@compiled
def log(x: Lanes) -> Lanes:
    return log_slope(zeros_like(x) + 1, x) * (x - 1)


@compiled
def exp_and_slope(x: Lanes) -> tuple[Lanes, Lanes]:
    """Return eˣ and (eˣ - 1) / x, for x up to 80. Below -80, eˣ is taken at -80."""
    bounded = where(x < -80, -80, x)
    exponent = nearest_whole(bounded * (1 / math.log(2.0)))
    rest = fma(exponent, -_LOG_2_LOW, fma(exponent, -_LOG_2_HIGH, bounded))
    series = zeros_like(x) + 1
    for term in range(14, 1, -1):
        series = fma(series, rest * (1 / term), 1)
    result = fma(rest, series, 1) * two_to_the(exponent)
    return result, where(exponent == 0, series, (result - 1) / x)

"""The exponential of a whole vector, which the C library would compute one lane at a time."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from .base import Real

if TYPE_CHECKING:
    from .emitter import Emitter, Value

# The leading part ends in enough zeros for its product with any exponent to be exact.
_LOG_2_LEADING = math.floor(math.log(2) * 2**32) / 2**32
_LOG_2_REST = 1.9082149292705877e-10
# Adding this rounds to a whole number, and leaves that number in the lowest bits.
_ROUNDER = 1.5 * 2.0**52
_TERMS = 14


def vector_exp(m: Emitter, x: Value) -> Real:
    """2^k times the Taylor series of what is left of x. Good to about the last bit."""
    clamped = m.call("min", 710.0, m.call("max", -746.0, x))
    shifted = clamped * (1 / math.log(2)) + _ROUNDER
    k = shifted - _ROUNDER
    rest = clamped - k * _LOG_2_LEADING - k * _LOG_2_REST
    # Estrin's scheme: its parts do not wait for each other, as Horner's would.
    parts: list[Real] = [1 / math.factorial(i) for i in range(2, _TERMS)]
    power = square = rest * rest
    parts = [a + b * rest for a, b in zip(parts[::2], parts[1::2], strict=True)]
    while len(parts) > 1:
        pairs = [a + b * power for a, b in zip(parts[::2], parts[1::2], strict=False)]
        parts, power = pairs + parts[2 * len(pairs) :], power * power
    result = 1.0 + (rest + square * parts[0])

    whole = f"<{m.lanes} x i64>"

    def integer(op: str, a: Value, b: Value | int) -> Value:
        operand = f"splat (i64 {b})" if isinstance(b, int) else b.name
        return m.emit(whole, f"{op} {a}, {operand}")

    # Two factors, since 2^k alone may be out of range where the result is not.
    both = integer("add", m.emit(whole, f"bitcast {shifted} to {whole}"), 2 * 1023)
    first = integer("lshr", both, 1)
    for biased in (first, integer("sub", both, first)):
        result = result * m.emit(m.real, f"bitcast {integer('shl', biased, 52)} to {m.real}")
    return result

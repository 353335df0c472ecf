"""Round spacings, and the times of the rows that a run keeps."""

import math
from fractions import Fraction

import numpy as np

from ..model import limits
from ..model.errors import InputError
from .arrays import Array

# 800 MB of floats.
_MOST_VALUES = 100_000_000


def _round_number(value: float, up: bool) -> Fraction:
    exponent = math.floor(math.log10(value))
    share = value / 10.0**exponent
    if up:
        digit = next(digit for digit in (1, 2, 5, 10, 20) if digit >= share * (1 - 1e-12))
    else:
        digit = next((digit for digit in (10, 5, 2) if digit <= share * (1 + 1e-12)), 1)
    return Fraction(digit * 10**exponent) if exponent >= 0 else Fraction(digit, 10**-exponent)


def round_down(value: float) -> Fraction:
    """The largest of 1, 2 or 5 times a power of ten that does not exceed `value`."""
    return _round_number(value, up=False)


def round_up(value: float) -> Fraction:
    return _round_number(value, up=True)


def check_rows(rows: int, states: int) -> None:
    most = min(limits.ROWS, _MOST_VALUES // states)
    if rows > most:
        raise InputError("every", f"it asks for more than {most:,} rows", "Use a wider spacing.")


def even_times(start: Fraction, spacing: Fraction, count: int) -> Array:
    # Dividing last makes 3*0.1 come out as 0.3.
    if max(spacing.numerator, spacing.denominator) < 2**53:
        return float(start) + np.arange(count) * float(spacing.numerator) / spacing.denominator
    return float(start) + np.arange(count) * float(spacing)


def row_times(start: Fraction, until: Fraction, spacing: Fraction, states: int) -> Array:
    """Evenly spaced, and ending on `until`."""
    intervals = math.ceil((until - start) / spacing)
    check_rows(intervals, states)
    times = even_times(start, spacing, intervals + 1)
    times[-1] = float(until)
    return times

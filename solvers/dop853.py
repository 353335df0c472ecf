"""One adaptive step of Dormand and Prince's method of order 8, and its interpolant."""

from collections.abc import Mapping
from dataclasses import dataclass

from .dop853_tableau import DENSE, ERROR_3, ERROR_5, NODES, STAGES
from .machine.base import Machine, Real, Vector
from .method import Rates, moved

ORDER = 8
EVALUATIONS = 12
# As shares of the time: a step too short to move it, what rounding blurs, and where that counts.
SHORTEST_STEP, _BLUR, _BLURRED_STEP = 4e-16, 2e-14, 1e-8


@dataclass(frozen=True)
class Attempt:
    x: Vector
    # The last stage is the rate at the new state.
    stages: list[Vector]
    # At most 1 if the step is good enough; NaN if it left the model's domain.
    error: Real


def _weighted(weights: Mapping[int, float], stages: list[Vector]) -> Vector:
    (first, weight), *others = weights.items()
    result: Vector = [weight * rate for rate in stages[first]]
    for stage, weight in others:
        result = moved(result, weight, stages[stage])
    return result


def _add_stage(f: Rates, t: Real, x: Vector, h: Real, stages: list[Vector]) -> Vector:
    # Adding the newest stage last keeps the chain of dependent operations short.
    *earlier, (newest, weight) = STAGES[len(stages)].items()
    point = moved(x, h, _weighted(dict(earlier), stages)) if earlier else x
    point = moved(point, h * weight, stages[newest])
    stages.append(f(t + NODES[len(stages)] * h, point))
    return point


def attempt(
    m: Machine,
    f: Rates,
    t: Real,
    x: Vector,
    rate: Vector,
    h: Real,
    atol: Vector,
    rtol: Vector,
    clock: Real,
) -> Attempt:
    """Try a step from `x`, where the rate is `rate`.

    `clock` is the size of the time. In a step so short that rounding the time matters, the error
    that this would explain is forgiven. That carries a purely relative tolerance across a jump in
    the rates, or a population's arrival at zero.
    """
    stages = [rate]
    for _ in range(EVALUATIONS):
        new = _add_stage(f, t, x, h, stages)
    blur = m.select(abs(h) < _BLURRED_STEP * clock, _BLUR * clock, 0.0)
    high: Real = 0.0
    low: Real = 0.0
    fifth, third = _weighted(ERROR_5, stages), _weighted(ERROR_3, stages)
    for i in range(len(x)):
        scale = atol[i] + rtol[i] * m.call("max", abs(x[i]), abs(new[i]))
        scale = scale + blur * m.call("max", abs(rate[i]), abs(stages[-1][i]))
        weight = h / scale
        a, b = fifth[i] * weight, third[i] * weight
        # Zero times the new rate is NaN just when the new state is outside the domain.
        high, low = high + a * a + 0.0 * stages[-1][i], low + b * b
    error = high / m.call("sqrt", (high + 0.01 * low) * len(x) + 1e-300)
    return Attempt(new, stages, m.select(low < 1e300, error, 1e300))


def step_factor(m: Machine, error: Real) -> Real:
    """By how much to scale the step after an attempt, accepted or not."""
    root = m.call("sqrt", m.call("sqrt", m.call("sqrt", error + 1e-30)))
    return m.select(error < 1e5, m.call("min", 8.0, 0.9 / root), 0.2)


def interpolant(f: Rates, t: Real, x: Vector, h: Real, step: Attempt) -> list[Vector]:
    """The coefficients for `interpolate`; they cost three more evaluations."""
    stages = list(step.stages)
    while len(stages) < len(STAGES):
        _add_stage(f, t, x, h, stages)
    change = [new - old for new, old in zip(step.x, x, strict=True)]
    early = [h * rate - delta for rate, delta in zip(stages[0], change, strict=True)]
    late = [d - h * rate - e for d, rate, e in zip(change, step.stages[-1], early, strict=True)]
    rest = [[h * value for value in _weighted(weights, stages)] for weights in DENSE]
    return [x, change, early, late, *rest]


def interpolate(coefficients: list[Vector], fraction: Real) -> Vector:
    """The state at a fraction of the step, to order 7."""
    factors = (fraction, 1.0 - fraction)
    result = coefficients[-1]
    for degree in reversed(range(len(coefficients) - 1)):
        result = moved(coefficients[degree], factors[degree % 2], result)
    return result

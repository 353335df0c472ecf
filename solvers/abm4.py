"""Adams-Bashforth-Moulton of order 4: predict, evaluate, correct once, evaluate (Arianti, 2018)."""

from . import rk4
from .machine.base import Real, Vector
from .method import Method, Past, Rates, moved


def step(f: Rates, t: Real, x: Vector, h: Real, past: Past) -> tuple[Vector, Past]:
    now = f(t, x)
    predictor = [
        55.0 * f0 - 59.0 * f1 + 37.0 * f2 - 9.0 * f3
        for f0, f1, f2, f3 in zip(now, *past, strict=True)
    ]
    ahead = f(t + h, moved(x, h / 24.0, predictor))
    corrector = [
        9.0 * fp + 19.0 * f0 - 5.0 * f1 + f2
        for fp, f0, f1, f2 in zip(ahead, now, past[0], past[1], strict=True)
    ]
    return moved(x, h / 24.0, corrector), [now, past[0], past[1]]


ABM4 = Method("abm4", 4, step, memory=3, start=rk4.step)

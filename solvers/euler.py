"""The explicit Euler method."""

from .machine.base import Real, Vector
from .method import Method, Past, Rates, moved


def step(f: Rates, t: Real, x: Vector, h: Real, past: Past) -> tuple[Vector, Past]:
    return moved(x, h, f(t, x)), past


EULER = Method("euler", 1, step)

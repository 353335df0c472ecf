"""Whether each of many runs has come to rest at an equilibrium that will hold it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...solvers.arrays import Array
from ...solvers.linearisation import Linearisation, fastest_rates, own_rates, solve_each

Mask = NDArray[np.bool_]

# How near a run must be, as a share of each state's value, or of its peak if it is dying out.
_CLOSE, _CLOSE_IF_NEUTRAL = 1e-4, 1e-6
# As shares of a state's peak: it may be dying out, and it is too small to be turned round.
_FAINT, _GONE = 1e-4, 1e-13
# As shares of the fastest rate.
_SHIFT, _NEUTRAL = 1e-8, 1e-10
_ITERATIONS = 4


@dataclass(frozen=True)
class Approach:
    """Runs as they stand. Each array has a row for each member."""

    x: Array
    parameters: Array
    peaks: Array
    # How far each state has ranged since it was last looked at.
    swings: Array
    # States that are not larger than when they were last looked at.
    falling: Mask
    # States that have been zero all along, and so can never invade.
    absent: Mask

    def __getitem__(self, chosen: Any) -> "Approach":
        return Approach(*(values[chosen] for values in vars(self).values()))


def find_rests(linearise: Linearisation, runs: Approach) -> tuple[Mask, Array, Mask]:
    """Which runs are at rest, where, and whether the point is only neutrally stable.

    Slowness proves nothing, as a run crawls past a saddle too. So the equilibrium is found by
    Newton's method, and none of its eigenvalues may have a positive real part.
    """
    found, neutral = np.zeros((2, len(runs.x)), bool)
    points = runs.x.copy()
    faint = np.abs(runs.x) <= _FAINT * runs.peaks
    guess = runs.x + _newton_step(linearise, runs.x, runs.parameters, runs.absent)
    near = (faint | (np.abs(guess - runs.x) <= 2 * _CLOSE * np.abs(runs.x))).all(axis=1)
    gone = np.abs(runs.x) <= _GONE * runs.peaks
    shrinking = faint & (np.abs(guess) <= 0.6 * np.abs(runs.x))
    # A faint state may be dying out, or settling at a low level: each reading is tried in turn.
    tried: list[Mask] = []
    for zero in (shrinking | gone, shrinking, runs.absent):
        zero = zero | runs.absent
        new = near & ~found
        for earlier in tried:
            new &= (zero != earlier).any(axis=1)
        tried.append(zero)
        if len(chosen := np.flatnonzero(new)):
            found[chosen], points[chosen], neutral[chosen] = _rests(
                linearise, runs[chosen], zero[chosen]
            )
    return found, points, neutral


def _newton_step(linearise: Linearisation, x: Array, parameters: Array, held: Mask) -> Array:
    """A very long implicit Euler step, which unlike Newton's own copes with a conserved total."""
    rates, jacobians = linearise(x, parameters)
    jacobians = _without(np.where(np.isfinite(jacobians), jacobians, 0.0), held)
    # Measured against a much faster state, a slow one would seem to stand still.
    own = own_rates(jacobians)
    own = np.where(own > 0, own, own.max(axis=1, keepdims=True))
    shifts = np.where(held, 1.0, _SHIFT * own + 1e-300)
    matrices = shifts[:, :, None] * np.eye(x.shape[1]) - jacobians
    return solve_each(matrices, np.where(held, 0.0, rates))


def _without(matrices: Array, states: Mask) -> Array:
    return np.where(states[:, :, None] | states[:, None, :], 0.0, matrices)


def _rests(linearise: Linearisation, runs: Approach, zero: Mask) -> tuple[Mask, Array, Mask]:
    points = np.where(zero, 0.0, runs.x)
    for _ in range(_ITERATIONS):
        step = _newton_step(linearise, points, runs.parameters, zero)
        points = points + step
    offsets, sizes = runs.x - points, np.abs(points)
    rates, jacobians = linearise(points, runs.parameters)
    converged = (np.abs(step) <= 1e-7 * sizes) & (np.abs(offsets) <= _CLOSE * sizes)

    # A dying state must be past any threshold, such as Allee's, so its rate must be linear.
    terms = jacobians * offsets[:, None, :]
    bend = linearise(runs.x, runs.parameters)[0] - terms.sum(axis=2)
    gone = np.abs(runs.x) <= _GONE * runs.peaks
    dying = (rates == 0) & (gone | (np.abs(bend) <= 0.1 * np.abs(terms).sum(axis=2)))
    # A ratio or a fractional power has no slope at zero. There the run itself is the evidence.
    jacobians = _without(jacobians, runs.absent)
    rough = np.asarray(~np.isfinite(jacobians).all(axis=(1, 2)))
    vanished = (np.abs(runs.x) <= 1e-100 * runs.peaks) & runs.falling & ~(np.abs(rates) > 0)
    settled = np.where(zero, np.where(rough[:, None], vanished, dying), converged)
    found: Mask = np.asarray(settled.all(axis=1))
    ignored = runs.absent | (zero & rough[:, None])
    jacobians = _without(jacobians, ignored)
    found &= np.isfinite(jacobians).all(axis=(1, 2))

    # A state that is cut off from the others has an eigenvalue of its own, however small.
    coupled = (jacobians != 0) & ~np.eye(zero.shape[1], dtype=bool)
    apart = ~coupled.any(axis=1) | ~coupled.any(axis=2)
    found &= ~(apart & (np.diagonal(jacobians, axis1=1, axis2=2) > 0)).any(axis=1)

    neutral = np.zeros_like(found)
    matrices = jacobians[found]
    fastest = fastest_rates(matrices)
    matrices -= (ignored[found] * (fastest[:, None] + 1e-300))[:, :, None] * np.eye(zero.shape[1])
    growth = np.linalg.eigvals(matrices).real.max(axis=1)
    neutral[found] = growth >= -_NEUTRAL * fastest
    found[found] = growth <= _NEUTRAL * fastest
    # Nothing pulls a run to a neutral point, so it must be seen to have stopped there.
    stopped = zero | (np.abs(offsets) + runs.swings <= _CLOSE_IF_NEUTRAL * sizes)
    found &= ~neutral | stopped.all(axis=1)
    return found, points + 0.0, neutral

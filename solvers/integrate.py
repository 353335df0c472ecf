"""One entry to every method."""

from ..model.case import Case
from .adaptive import integrate_adaptive
from .fixed import FIXED_METHODS, integrate_fixed
from .trajectory import Trajectory
from .watch import UNWATCHED, Watch


def integrate(case: Case, watch: Watch = UNWATCHED) -> Trajectory:
    """The run from the case's start, unjudged. A fixed-step method needs its step set."""
    if case.solver.method in FIXED_METHODS:
        return integrate_fixed(case, watch)
    return integrate_adaptive(case, watch)

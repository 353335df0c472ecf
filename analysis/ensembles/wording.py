"""Short words for where a run ends up."""

from collections.abc import Sequence

from ...model.case import Case

_MANNERS = {"equilibrium": "steady", "cycle": "cycle"}
_MOST_NAMES = 5


def who_survives(case: Case, survivors: Sequence[str]) -> str:
    lost = [state for state in case.states if state not in survivors]
    if not lost:
        return "all" if len(case.states) > 1 else case.states[0]
    if len(survivors) > _MOST_NAMES and len(lost) < len(survivors):
        return f"all but {' '.join(lost)}"
    return " ".join(survivors) or "none"


def fate_label(case: Case, kind: str, survivors: Sequence[str], negative: bool = False) -> str:
    """Such as "S y: steady", "all: cycle" or "unbounded"."""
    if kind not in _MANNERS:
        label = kind
    elif not survivors:
        label = "all die out" if case.nonnegative else "all go to 0"
    else:
        label = f"{who_survives(case, survivors)}: {_MANNERS[kind]}"
    return label + ", goes negative" * negative

"""What the check of a claim returns."""

from dataclasses import dataclass
from typing import Literal

Verdict = Literal["reproduced", "differs", "undecided"]


@dataclass(frozen=True)
class Comparison:
    """One printed statement beside what was computed. All text is plain."""

    subject: str
    printed: str
    computed: str
    verdict: Verdict
    # A counter-example, how many samples were tried, or why it is undecided.
    detail: str = ""


@dataclass(frozen=True)
class Finding(Comparison):
    # The case's origin, and the number of the [[claims]] table in it, from 1.
    case: str = ""
    number: int = 0
    # The case's explanation of why the printed value is wrong.
    erratum: str | None = None

    @property
    def passed(self) -> bool:
        return self.verdict == ("reproduced" if self.erratum is None else "differs")


def verdict_of(agrees: bool | None) -> Verdict:
    return "undecided" if agrees is None else "reproduced" if agrees else "differs"

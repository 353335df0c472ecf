"""The lines below the plot that say where the run ends up, and what to beware of."""

from rich.text import Text

from ..views.lines import Line, line, lines_of, styled
from .actions import key_for
from .jobs import explain
from .live import Live


def verdict_lines(live: Live, width: int, usual: int, most: int) -> list[Line]:
    """The method is named only if the `usual` number of lines leaves room for it."""
    if live.error:
        kept = " The last good result is still shown." if live.run else ""
        return lines_of(Text(explain(live.error) + kept, "bold red"), width)[:most]
    run = live.judged
    if run is None:
        return []
    from ..views.runs import method_line, warning_text

    outcome = lines_of(Text(run.outcome.message, "bold"), width)
    warnings = [lines_of(warning_text(warning), width) for warning in run.warnings]
    method = lines_of(Text(method_line(run), "dim"), width)
    lines = outcome + [each for warning in warnings for each in warning]
    if len(lines) > most and warnings:
        kinds = ", ".join(warning.kind for warning in run.warnings)
        more = line((f"Warnings: {kinds}. {key_for('details')} shows them in full.", "bold yellow"))
        first = outcome + warnings[0]
        lines = [*(first if len(first) < most else warnings[0])[: most - 1], more]
    elif len(lines) + len(method) <= usual:
        lines += method
    return styled(lines[:most], "dim not bold") if "judged" in live.behind else lines[:most]

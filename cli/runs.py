"""The commands that integrate a case."""

import functools
from typing import Any

import click

from ..model.case import Case
from ..model.settings import FIXED_STEP_METHODS, tuning_of
from .options import case_command, chosen_view, view_options
from .output import ALL_ENDINGS, Output, complain


@case_command("simulate")
@view_options
def simulate(case: Case, output: Output, **picture: Any) -> int:
    """Plot and summarise a run."""
    from ..analysis.runs.simulate import simulate
    from ..views.cases import case_heading
    from ..views.chart import Chart
    from ..views.portraits import complete_view, run_chart, scene_of
    from ..views.runs import run_exports, run_summary

    output.accepts(ALL_ENDINGS)
    view = complete_view(case, chosen_view(case, **picture))
    given = click.get_current_context().params
    for name in ("step", "q", "rtol", "atol"):
        if given[name] and name not in tuning_of(case.solver.method):
            complain(
                f"method {case.solver.method} does not use --{name}. Choose another with --method."
            )
    with output.progress() as watch:
        run = simulate(case, watch)

    @functools.cache
    def chart() -> Chart:
        return run_chart(scene_of(run), view)

    output.emit(run_exports(run, chart), lambda: [case_heading(case), chart(), run_summary(run)])
    for warning in run.warnings:
        complain(f"warning ({warning.kind}): {warning.message}")
    return 0 if run.finished else 1


@case_command("compare")
@click.option("--methods", default=",".join(FIXED_STEP_METHODS), metavar="A,B", show_default=True)
@click.option("--errors", is_flag=True, help="Save the plot of error against step, not the runs.")
@view_options
def compare(case: Case, output: Output, methods: str, errors: bool, **picture: Any) -> int:
    """Set methods side by side."""
    from ..analysis.runs.compare import compare_methods
    from ..views.cases import case_heading
    from ..views.comparison import (
        comparison_exports,
        comparison_summary,
        error_chart,
        overlay_chart,
    )
    from ..views.portraits import complete_view

    output.accepts(ALL_ENDINGS)
    view = complete_view(case, chosen_view(case, **picture))
    with output.progress() as watch:
        result = compare_methods(case, methods, watch)
    charts = (overlay_chart(result, view), error_chart(result))
    output.emit(
        comparison_exports(result, lambda: charts[errors]),
        lambda: [
            case_heading(case),
            *(chart for chart in charts if chart.series),
            comparison_summary(result, output.width),
        ],
    )
    return 0 if any(method.run for method in result.methods) else 1


COMMANDS = (simulate, compare)

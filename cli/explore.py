"""The commands that vary parameters or starts."""

from collections.abc import Sequence

import click

from ..analysis.varying import Variation, parse_variation
from ..model.case import Case
from ..model.errors import InputError, suggest
from .options import case_command, chosen_state, names_in, state_option
from .output import ALL_ENDINGS, Output


def _variations(case: Case, texts: Sequence[str], example: str) -> list[Variation]:
    """As many as the example has."""
    count = example.count("--vary")
    if len(texts) != count:
        cause = f"it is needed {'once' if count == 1 else 'twice'}"
        listed = (
            f"The parameters are {', '.join(case.parameters)}."
            if case.parameters
            else "This model has no parameters."
        )
        raise InputError("--vary", cause, f"Write {example}. {listed}")
    return [parse_variation(text, case, "--vary") for text in texts]


@case_command("bifurcate")
@click.option(
    "--vary", multiple=True, metavar="NAME[=LOW:HIGH]", help="The parameter and its range."
)
@click.option("--all", "everything", is_flag=True, help="Add branches with negative states.")
@click.option("--no-cycles", is_flag=True, help="Follow equilibria only.")
@state_option
def bifurcate(
    case: Case,
    output: Output,
    vary: Sequence[str],
    everything: bool,
    no_cycles: bool,
    state: str | None,
) -> None:
    """Draw the bifurcation diagram in one parameter."""
    from ..analysis.bifurcation.diagram import bifurcation_diagram
    from ..views.bifurcation import diagram_chart, diagram_exports, diagram_summary
    from ..views.cases import case_heading

    output.accepts(ALL_ENDINGS)
    (variation,), shown = _variations(case, vary, "--vary NAME=LOW:HIGH"), chosen_state(case, state)
    with output.progress() as watch:
        diagram = bifurcation_diagram(
            case, variation, everything=everything, cycles=not no_cycles, watch=watch
        )
    output.emit(
        diagram_exports(diagram, shown),
        lambda: [
            case_heading(case),
            diagram_chart(diagram, shown),
            diagram_summary(diagram, output.width),
        ],
    )


@case_command("sweep")
@click.option(
    "--vary",
    multiple=True,
    metavar="NAME=VALUES",
    help="A list, 0.1,1.5,8, or a range, low:high:count.",
)
@state_option
def sweep(case: Case, output: Output, vary: Sequence[str], state: str | None) -> None:
    """Make one run for each value of a parameter."""
    from ..analysis.ensembles.sweep import run_sweep
    from ..views.cases import case_heading
    from ..views.sweeps import sweep_chart, sweep_exports, sweep_summary

    output.accepts(ALL_ENDINGS)
    (variation,), shown = (
        _variations(case, vary, "--vary NAME=0.1,1.5,8"),
        chosen_state(case, state),
    )
    with output.progress() as watch:
        result = run_sweep(case, variation, jobs=output.jobs, watch=watch)
    output.emit(
        sweep_exports(result, shown),
        lambda: [
            case_heading(case),
            sweep_chart(result, shown),
            sweep_summary(result, output.width),
        ],
    )


@case_command("map")
@click.option(
    "--vary", multiple=True, metavar="NAME=LOW:HIGH:COUNT", help="Give it twice: x, then y."
)
@click.option(
    "--by", type=click.Choice(["stability", "simulation"]), default="stability", show_default=True
)
def map_(case: Case, output: Output, vary: Sequence[str], by: str) -> None:
    """Map what happens across two parameters."""
    from ..analysis.ensembles.maps import parameter_map
    from ..views.cases import case_heading
    from ..views.maps import map_chart, map_exports, map_summary

    output.accepts(ALL_ENDINGS)
    x, y = _variations(case, vary, "--vary X=LOW:HIGH --vary Y=LOW:HIGH")
    with output.progress() as watch:
        result = parameter_map(case, x, y, by, jobs=output.jobs, watch=watch)
    output.emit(
        map_exports(result),
        lambda: [case_heading(case), map_chart(result), map_summary(result, output.width)],
    )


@case_command("basins")
@click.option(
    "--box", multiple=True, metavar="STATE=LOW:HIGH", help="The range of a state's starts."
)
@click.option("--samples", type=int, metavar="N", help="How many random starts.")
@click.option("--seed", type=click.IntRange(min=0), default=0, metavar="N", show_default=True)
@click.option("--axes", metavar="X,Y", help="The two states of the slice.")
def basins(
    case: Case, output: Output, box: Sequence[str], samples: int | None, seed: int, axes: str | None
) -> None:
    """Find where runs from many starts end."""
    from ..analysis.ensembles.basins import find_basins
    from ..views.basins import basins_chart, basins_exports, basins_summary
    from ..views.cases import case_heading

    output.accepts(ALL_ENDINGS)
    ranges, names = [parse_variation(text, place="--box") for text in box], names_in(axes)
    if len(names) not in (0, 2):
        raise InputError("--axes", "a slice needs two states", suggest("", case.states))
    plane = (names[0], names[1]) if names else None
    with output.progress() as watch:
        result = find_basins(
            case, ranges, samples=samples, seed=seed, plane=plane, jobs=output.jobs, watch=watch
        )
    output.emit(
        basins_exports(result),
        lambda: [case_heading(case), basins_chart(result), basins_summary(result, output.width)],
    )


COMMANDS = (bifurcate, sweep, map_, basins)

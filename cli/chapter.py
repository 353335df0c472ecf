"""The commands for a thesis's analysis chapter: equilibria, formulas, claims and the report."""

from typing import Any

import click

from ..model.case import Case
from ..model.errors import InputError
from ..presets.catalogue import catalogue, load
from ..views.exports import Exports, json_text
from .options import (
    case_command,
    complete_case,
    load_case,
    override_options,
    take_overrides,
    with_output,
)
from .output import TABLE_ENDINGS, Output, complain


@case_command("equilibria")
@click.option("--all", "everything", is_flag=True, help="Add those with negative states.")
@click.option("--jacobians", is_flag=True, help="Show each one's Jacobian.")
def equilibria(case: Case, output: Output, everything: bool, jacobians: bool) -> None:
    """List the equilibria with their eigenvalues."""
    from rich.padding import Padding

    from ..analysis.equilibria.find import find_equilibria
    from ..views.cases import case_heading
    from ..views.equilibria import (
        equilibria_exports,
        equilibrium_details,
        full_table,
        listed,
        remarks,
    )

    output.accepts(TABLE_ENDINGS)
    with output.progress() as watch:
        table = find_equilibria(case, watch)
    rows = listed(table, everything)
    output.emit(
        equilibria_exports(case.states, table, everything),
        lambda: [
            case_heading(case),
            *[full_table(case, rows, output.width, output.look)] * bool(rows),
            *remarks(table, everything, "--all lists them"),
            *(
                Padding(equilibrium_details(case, row, output.look), (1, 0, 0, 0))
                for row in rows
                if jacobians
            ),
        ],
    )


@case_command("symbolic")
@click.option("--solve-for", metavar="NAME", help="The parameter to solve conditions for.")
@click.option("--time-limit", type=float, default=60, metavar="SECONDS", show_default=True)
def symbolic(case: Case, output: Output, solve_for: str | None, time_limit: float) -> None:
    """Derive equilibria, conditions and R0 as formulas."""
    from ..analysis.symbolic.derive import derive_formulas
    from ..views.cases import case_heading
    from ..views.formulas import formulas_view

    output.accepts((".json",))
    with output.progress() as watch:
        formulas = derive_formulas(case, solve_for=solve_for, time_limit=time_limit, watch=watch)
    output.emit(
        Exports(formulas.to_dict),
        lambda: [case_heading(case), formulas_view(formulas, output.width)],
    )


@click.command()
@click.argument("names", metavar="[CASE]...", nargs=-1, shell_complete=complete_case)
@override_options
@with_output
def verify(names: tuple[str, ...], output: Output, **options: Any) -> int:
    """Recompute printed claims; by default, of all presets.

    A study's name stands for all its presets. The exit status is 0 if every claim is reproduced,
    or is a recorded erratum that does differ.
    """
    from ..analysis.claims.check import check_claims
    from ..views.claims import claims_exports, claims_view

    output.accepts(TABLE_ENDINGS)
    overridden = take_overrides(options)
    expanded = [
        each
        for name in names
        for each in [preset.id for preset in catalogue().values() if preset.study == name] or [name]
    ]
    cases = [overridden(load_case(name)) for name in expanded or catalogue()]
    findings: list[Any] = []
    with output.progress() as watch:
        for done, case in enumerate(cases):
            watch.report(done / len(cases), f"Checking {case.origin}")
            findings += check_claims(case, watch.quiet())
    output.emit(claims_exports(findings), lambda: [claims_view(findings, output.width)])
    return 0 if all(finding.passed for finding in findings) else 1


@case_command("report")
@click.option("--vary", metavar="NAME=LOW:HIGH", help="The parameter of the bifurcation diagram.")
def report(case: Case, output: Output, vary: str | None) -> None:
    """Write the analysis as Markdown or LaTeX."""
    from ..analysis.varying import parse_variation
    from ..views.cases import report_command
    from ..views.report.write import write_report

    if not output.path:
        raise InputError("report", "no file is named", "Add -o report.md or -o report.tex.")
    output.accepts((".md", ".tex"))
    variation = parse_variation(vary, case, "--vary") if vary else None
    loaded = load(case.origin)
    command = report_command(case, loaded, output.path, variation)
    with output.progress() as watch:
        files = write_report(
            case, output.path, command=command, variation=variation, published=loaded, watch=watch
        )
    complain(f"saved {', '.join(map(str, files))}")
    if output.as_json:
        output.write(json_text({"files": list(map(str, files))}) + "\n")


COMMANDS = (equilibria, symbolic, verify, report)

"""The public functions. Each takes a case, a preset's id, or the path of a case file."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .analysis.varying import parse_variation
from .model.case import Case as Case
from .model.errors import ComputationError as ComputationError
from .model.errors import InputError as InputError
from .model.reading import case_from_toml
from .model.settings import FIXED_STEP_METHODS
from .presets.catalogue import catalogue
from .presets.catalogue import load as load

if TYPE_CHECKING:
    from .analysis.bifurcation.result import Diagram
    from .analysis.claims.result import Finding
    from .analysis.ensembles.basins import Basins
    from .analysis.ensembles.maps import ParameterMap
    from .analysis.ensembles.sweep import Sweep
    from .analysis.equilibria.result import Equilibria
    from .analysis.runs.compare import Comparison
    from .analysis.runs.result import Run
    from .analysis.symbolic.result import Formulas

CaseLike = Case | str | Path


def _case(case: CaseLike) -> Case:
    return case if isinstance(case, Case) else load(case)


def list_presets() -> dict[str, str]:
    """Each preset's id and title."""
    return {preset.id: preset.title for preset in catalogue().values()}


def parse(text: str) -> Case:
    """A case from the text of a case file."""
    return case_from_toml(text)


def simulate(case: CaseLike) -> Run:
    """The run, with its warnings and where it ends up."""
    from .analysis.runs.simulate import simulate

    return simulate(_case(case))


def equilibria(case: CaseLike) -> Equilibria:
    """Every isolated real equilibrium, and any continua."""
    from .analysis.equilibria.find import find_equilibria

    return find_equilibria(_case(case))


def compare(case: CaseLike, methods: str | Sequence[str] = FIXED_STEP_METHODS) -> Comparison:
    """Each method's error, observed order, cost, positivity and consistency."""
    from .analysis.runs.compare import compare_methods

    return compare_methods(_case(case), methods)


def symbolic(case: CaseLike, *, solve_for: str | None = None, time_limit: float = 60) -> Formulas:
    """The Jacobian, equilibria, stability conditions and R0 as formulas."""
    from .analysis.symbolic.derive import derive_formulas

    return derive_formulas(_case(case), solve_for=solve_for, time_limit=time_limit)


def verify(*cases: CaseLike) -> tuple[Finding, ...]:
    """The claims of these cases, or else of all presets, recomputed."""
    from .analysis.claims.check import check_claims

    return tuple(finding for case in cases or catalogue() for finding in check_claims(_case(case)))


def report(case: CaseLike, path: str | Path, *, vary: str | None = None) -> list[Path]:
    """Write the analysis as .md or .tex. Gives the files written, figures included."""
    from .views.cases import report_command
    from .views.report.write import write_report

    case = _case(case)
    variation = parse_variation(vary, case) if vary else None
    try:
        loaded = load(case.origin)
    except InputError:
        loaded = case
    command = report_command(case, loaded, Path(path), variation)
    return write_report(case, Path(path), command=command, variation=variation, published=loaded)


def bifurcate(
    case: CaseLike, vary: str, *, everything: bool = False, cycles: bool = True
) -> Diagram:
    """`vary` is like "beta=0.2:8". `everything` keeps branches with negative states."""
    from .analysis.bifurcation.diagram import bifurcation_diagram

    case = _case(case)
    return bifurcation_diagram(
        case, parse_variation(vary, case), everything=everything, cycles=cycles
    )


def sweep(case: CaseLike, vary: str, *, jobs: int | None = None) -> Sweep:
    """`vary` is like "beta=0.1,1.5,8" or "beta=0.2:8:100"."""
    from .analysis.ensembles.sweep import run_sweep

    case = _case(case)
    return run_sweep(case, parse_variation(vary, case), jobs=jobs)


def parameter_map(
    case: CaseLike, x: str, y: str, *, by: str = "stability", jobs: int | None = None
) -> ParameterMap:
    """`x` and `y` are like "beta=0.2:8:100"; `by` may also be "simulation"."""
    from .analysis.ensembles.maps import parameter_map

    case = _case(case)
    return parameter_map(case, parse_variation(x, case), parse_variation(y, case), by, jobs=jobs)


def basins(
    case: CaseLike,
    box: Sequence[str] = (),
    *,
    samples: int | None = None,
    seed: int = 0,
    axes: tuple[str, str] | None = None,
    jobs: int | None = None,
) -> Basins:
    """Each entry of `box` is like "x=0:5"; `axes` names the states of the slice."""
    from .analysis.ensembles.basins import find_basins

    ranges = [
        parse_variation(text, place="box") for text in ([box] if isinstance(box, str) else box)
    ]
    return find_basins(_case(case), ranges, samples=samples, seed=seed, plane=axes, jobs=jobs)


def to_data(result: object) -> dict[str, Any]:
    """What the command prints with --json, as plain lists and dictionaries."""
    from .views.exports import strict
    from .views.results import exports_of

    data: dict[str, Any] = strict(exports_of(result).data())
    return data


def save(result: object, path: str | Path) -> None:
    """Save a result as .csv, .json, .png, .svg or .pdf, or a case as .toml or .ode."""
    if isinstance(result, Case):
        from .model.store import save_case

        save_case(result, Path(path), overwrite=True)
    else:
        from .views.results import exports_of

        exports_of(result).save(Path(path))

"""The forms in which any result can be saved, with its usual picture."""

from ..analysis.bifurcation.result import Diagram
from ..analysis.claims.result import Finding
from ..analysis.ensembles.basins import Basins
from ..analysis.ensembles.maps import ParameterMap
from ..analysis.ensembles.sweep import Sweep
from ..analysis.equilibria.result import Equilibria
from ..analysis.runs.compare import Comparison
from ..analysis.runs.result import Run
from ..analysis.symbolic.result import Formulas
from .basins import basins_exports
from .bifurcation import diagram_exports
from .claims import claims_exports
from .comparison import comparison_exports, overlay_chart
from .equilibria import equilibria_exports
from .exports import Exports
from .maps import map_exports
from .portraits import run_chart, scene_of
from .runs import run_exports
from .sweeps import sweep_exports


def exports_of(result: object) -> Exports:
    match result:
        case Run():
            return run_exports(result, lambda: run_chart(scene_of(result), result.case.view))
        case Equilibria():
            states = list(result.equilibria[0].point) if result.equilibria else []
            return equilibria_exports(states, result, everything=True)
        case Comparison():
            return comparison_exports(result, lambda: overlay_chart(result, result.case.view))
        case Formulas():
            return Exports(result.to_dict)
        case Diagram():
            return diagram_exports(result, result.case.main_state)
        case Sweep():
            return sweep_exports(result, result.case.main_state)
        case ParameterMap():
            return map_exports(result)
        case Basins():
            return basins_exports(result)
        case tuple() | list() if all(isinstance(item, Finding) for item in result):
            return claims_exports(result)
    raise TypeError(f"{type(result).__name__} is not a result of Isocline")

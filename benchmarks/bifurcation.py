"""The diagram of leslie-gower/2 in beta: Isocline against AUTO-07p, in one run.

AUTO compiles the model and follows one branch from a given point, then the cycles from its Hopf
point. Isocline finds and follows every branch with no settings. Each of its timings is from a new
process, so it includes compiling the model. All are medians of wall-clock time.
"""

import json
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

REPEATS = 9
START, LOW, HIGH = "0.4", "0.2", "8"

PROBLEM = """\
subroutine func(ndim, u, icp, par, ijac, f, dfdu, dfdp)
  integer ndim, icp(*), ijac
  double precision u(ndim), par(*), f(ndim), dfdu(ndim, *), dfdp(ndim, *)
  f(1) = 2*u(1)*(1 - (u(1) + u(2))/3) - par(1)*u(1)*u(2)
  f(2) = par(1)*u(1)*u(2) - 0.3d0*u(2) - u(2)*u(3)/(u(2) + 0.6d0)
  f(3) = (1 - u(3)/(u(2) + 0.5d0))*u(3)
end
subroutine stpnt(ndim, u, par, t)
  integer ndim
  double precision u(ndim), par(*), t
  par(1) = {start}d0
  u = (/ {point} /)
end
""" + "".join(f"subroutine {name}\nend\n" for name in ("bcnd", "icnd", "fopt", "pvls"))

CONSTANTS = """\
NDIM=3, IPS={kind}, IRS={label}, ILP=1, ICP={free}
NTST=30, NCOL=4, IAD=3, ISP=2, ISW=1, IPLT=0, NBC=0, NINT=0
NMX=1000, NPR=1000, MXBF=0, IID=0, ITMX=8, ITNW=7, NWTN=3, JAC=0
EPSL=1e-8, EPSU=1e-8, EPSS=1e-6
DS=0.02, DSMIN=1e-6, DSMAX=0.2, IADS=1
NPAR=11, THL={{11: 0.0}}, THU={{}}
UZSTOP={{1: [{low}, {high}]}}
"""


def time_isocline(cycles: bool) -> dict[str, float]:
    """Runs in a process of its own."""
    began = time.perf_counter()
    from isocline.analysis.bifurcation.diagram import bifurcation_diagram
    from isocline.analysis.varying import parse_variation
    from isocline.presets.catalogue import load
    from isocline.solvers.machine import native

    native.available()
    case, variation = load("leslie-gower/2"), parse_variation(f"beta={LOW}:{HIGH}")
    imported = time.perf_counter()
    diagram = bifurcation_diagram(case, variation, cycles=cycles)
    return {
        "imports": imported - began,
        "diagram": time.perf_counter() - imported,
        "hopf": next(point.value for point in diagram.points if point.type == "H"),
        "period": diagram.cycles[0].last_period if cycles else 0.0,
    }


def run_isocline(cycles: bool, cache: str) -> dict[str, float]:
    command = [sys.executable, __file__, "--child", *["--cycles"] * cycles]
    # An installed package has its bytecode cached, whatever this checkout's settings are.
    cached = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": cache}
    result: dict[str, float] = json.loads(subprocess.check_output(command, env=cached))
    return result


def problem_file() -> str:
    from isocline.analysis.equilibria.find import find_equilibria
    from isocline.presets.catalogue import load

    table = find_equilibria(load("leslie-gower/2").with_values({"beta": START}))
    point = next(found.point for found in table if found.label == "E*")
    return PROBLEM.format(start=START, point=", ".join(f"{x:.15f}d0" for x in point.values()))


def run_auto(objects: list[Path], problem: str) -> dict[str, float]:
    """Calls the compiler and the program directly, which spares AUTO its Python front end."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def follow(kind: int, label: str, free: list[int]) -> str:
            constants = CONSTANTS.format(kind=kind, label=label, free=free, low=LOW, high=HIGH)
            (folder / "fort.2").write_text(constants)
            # More threads only slow a problem this small.
            alone = os.environ | {"OMP_NUM_THREADS": "1"}
            return subprocess.check_output(
                [folder / "model"], cwd=folder, env=alone, text=True, stderr=subprocess.STDOUT
            )

        (folder / "model.f90").write_text(problem)
        began = time.perf_counter()
        compiler = ["gfortran", "-O2", "-fopenmp", "model.f90", *map(str, objects), "-o", "model"]
        subprocess.run(compiler, cwd=folder, check=True)
        listing = follow(1, "0", [1])
        followed = time.perf_counter()
        label, hopf = re.findall(r"HB\s+(\d+)\s+(\S+)", listing)[0]
        shutil.copy(folder / "fort.8", folder / "fort.3")
        listing = follow(2, label, [1, 11])
        ended = time.perf_counter()
    period = float(re.findall(r"UZ .* (\S+)", listing)[-1])
    return {"branch": followed - began, "all": ended - began, "hopf": float(hopf), "period": period}


def medians(runs: tuple[dict[str, float], ...]) -> dict[str, float]:
    return {key: statistics.median(run[key] for run in runs) for key in runs[0]}


def main() -> None:
    objects = sorted(Path(os.environ.get("AUTO_DIR", "/usr/lib/auto-07p"), "lib").glob("*.o"))
    if not objects or not shutil.which("gfortran"):
        print("Skipped: this needs AUTO-07p and gfortran (Debian's auto-07p and gfortran).")
        return
    problem = problem_file()
    with tempfile.TemporaryDirectory() as cache:
        run_isocline(True, cache)
        # Taking turns spreads any other load on the machine evenly.
        turns = [
            (run_auto(objects, problem), run_isocline(False, cache), run_isocline(True, cache))
            for _ in range(REPEATS)
        ]
    auto, plain, whole = map(medians, zip(*turns, strict=True))
    for key in ("hopf", "period"):
        if abs(auto[key] - whole[key]) > 1e-4:
            raise SystemExit(f"The {key} differs: AUTO {auto[key]}, Isocline {whole[key]}.")
    print(f"leslie-gower/2, beta={LOW}:{HIGH}; both find H at {auto['hopf']:.5f}", end="")
    print(f" and period {auto['period']:.5f} at the end")
    for title, ours, theirs in (
        ("equilibria", plain, auto["branch"]),
        ("with cycles", whole, auto["all"]),
    ):
        work, imports = ours["diagram"], ours["imports"]
        print(f"{title}: AUTO-07p {theirs * 1e3:.0f} ms, Isocline {work * 1e3:.0f} ms")
        print(f"  Isocline takes {work / theirs:.2f} times AUTO's time, compiling included")
        print(f"  {(work + imports) / theirs:.2f} times with its imports ({imports * 1e3:.0f} ms)")


if __name__ == "__main__":
    if "--child" in sys.argv:
        print(json.dumps(time_isocline("--cycles" in sys.argv)))
    else:
        main()

"""Times heyoka's batch mode on leslie-gower/2, for ensembles.py. Reads and writes JSON."""

import json
import sys
import time

import heyoka
import numpy as np


def timed(betas: np.ndarray, tolerance: float, lanes: int) -> dict[str, object]:
    s, i, y = heyoka.make_vars("s", "i", "y")
    infections = heyoka.par[0] * s * i
    system = [
        (s, 2.0 * s * (1.0 - (s + i) / 3.0) - infections),
        (i, infections - 0.3 * i - i * y / (i + 0.6)),
        (y, (1.0 - y / (i + 0.5)) * y),
    ]
    start = np.repeat([[1.0], [0.5], [1.2]], lanes, axis=1)
    solver = heyoka.taylor_adaptive_batch(system, start, tol=tolerance)
    final, times = np.empty((3, len(betas))), []
    for _ in range(5):
        began = time.perf_counter()
        for first in range(0, len(betas), lanes):
            solver.set_time(0.0)
            solver.state[:], solver.pars[0] = start, betas[first : first + lanes]
            solver.propagate_until(100.0)
            final[:, first : first + lanes] = solver.state
        times.append(time.perf_counter() - began)
    return {"seconds": min(times), "final": final.tolist()}


def main() -> None:
    request = json.load(sys.stdin)
    betas, usual = np.array(request["betas"]), heyoka.recommended_simd_size()
    # The peer gets whichever batch size suits it best.
    runs = [
        min(
            (timed(betas, tolerance, lanes) for lanes in (usual, 2 * usual)),
            key=lambda run: run["seconds"],
        )
        for tolerance in request["tolerances"]
    ]
    json.dump(runs, sys.stdout)


if __name__ == "__main__":
    main()

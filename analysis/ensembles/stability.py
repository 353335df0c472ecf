"""Classes the cells of a map by which equilibria are stable."""

import numpy as np

from ...model.case import Case
from ...solvers.watch import Watch
from ..equilibria.find import find_equilibria
from .classes import Indices, Tile, class_of
from .grid import Axis


class ByStability:
    tile_cells = 100

    def __init__(self, case: Case, x: Axis, y: Axis, watch: Watch) -> None:
        self.case, self.x, self.y = case, x, y

    def method(self, slow: int) -> str:
        return "the table of equilibria in each cell"

    def __call__(self, rows: Indices, columns: Indices, watch: Watch) -> Tile:
        cells = [
            {self.x.name: self.x.exact(j), self.y.name: self.y.exact(i)}
            for i in rows
            for j in columns
        ]
        tables = [find_equilibria(self.case.with_values(cell), watch) for cell in cells]
        grid = np.arange(len(cells)).reshape(len(rows), -1)
        return Tile(list(map(class_of, tables)), grid, len(cells), all(t.complete for t in tables))

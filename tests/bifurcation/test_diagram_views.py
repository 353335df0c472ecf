import csv
import io
import json
from dataclasses import replace

import numpy as np
import pytest
from rich.console import Console

from isocline.analysis.bifurcation.diagram import bifurcation_diagram
from isocline.analysis.varying import parse_variation
from isocline.model.errors import InputError
from isocline.presets.catalogue import load
from isocline.views.bifurcation import (
    diagram_chart,
    diagram_exports,
    diagram_reading,
    diagram_summary,
)
from support import make_case


@pytest.fixture(scope="module")
def diagram():
    return bifurcation_diagram(load("leslie-gower/2"), parse_variation("beta=0.2:8"))


def summary(diagram, width):
    console = Console(file=io.StringIO(), width=width)
    console.print(diagram_summary(diagram, width))
    return console.file.getvalue()


def test_stability_shows_without_colour(diagram):
    chart = diagram_chart(diagram, "I")
    styles = {series.label: series.style for series in chart.series}
    assert styles == {"unstable": "dashed", "stable": "solid", "cycle": "solid"}
    assert [mark.text for mark in chart.marks] == ["BP1", "H1"]
    stable = next(series for series in chart.series if series.label == "stable")
    assert np.nanmax(stable.x) == pytest.approx(2.4064438)
    with pytest.raises(InputError, match="Did you mean I"):
        diagram_chart(diagram, "i")


def test_a_pole_does_not_flatten_the_picture():
    case = make_case({"x": "1 - x*(p - 1)"}, {"p": 1}, nonnegative=False)
    low, high = diagram_chart(bifurcation_diagram(case, parse_variation("p=0:3")), "x").y_limits
    assert -50 < low < -1 < 1 < high < 50


@pytest.mark.parametrize("width", [40, 56, 100])
def test_summary_has_regimes_then_points_then_cycles(diagram, width):
    text = summary(diagram, width)
    words = " ".join(text.split())
    wanted = [
        "beta below 0.3778: infected prey dies out 0.3778 to 2.406: all coexist",
        "above 2.406: oscillation",
        "H1 2.4064438 supercritical Hopf",
        "7.936839",
    ]
    places = [words.index(part) for part in wanted]
    assert places == sorted(places)
    assert text.isascii()
    assert ("(3, 0, 0.5)" in text) == (width == 100)


def test_meanings_stay_text():
    case = replace(make_case({"x": "x*(p - x)"}, {"p": 1}), meanings={"x": "[red]hare[/]\x1b"})
    text = summary(bifurcation_diagram(case, parse_variation("p=-1:1")), 80)
    assert "[red]hare[/]" in text
    assert "\x1b" not in text


def test_reading(diagram):
    assert diagram_reading(diagram, 1.1) == "beta = 1.1: all coexist; E* (1.11, 0.712, 1.21)"
    assert diagram_reading(diagram, 8) == "beta = 8: oscillation; period 7.94"
    assert diagram_reading(diagram, 9) == "beta = 9: outside the range"


def test_json_and_csv_hold_the_same_curves(diagram, tmp_path):
    exports = diagram_exports(diagram, "S")
    for name in ("out.json", "out.csv"):
        exports.save(tmp_path / name)
    data = json.loads((tmp_path / "out.json").read_text())
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert data["points"][1].keys() >= {"type", "value", "point", "feasible", "omega", "l1"}
    assert [float(row["I"]) for row in rows if row["kind"] == "equilibrium"] == [
        value for branch in data["branches"] for value in branch["states"]["I"]
    ]
    peaks = [row for row in rows if row["kind"] == "cycle max"]
    assert [float(row["S"]) for row in peaks] == data["cycles"][0]["max"]["S"]
    assert [float(row["period"]) for row in peaks] == data["cycles"][0]["period"]
    assert [row["label"] for row in rows[-2:]] == ["BP1", "H1"]

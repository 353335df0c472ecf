import csv
import json
import os
import shlex
import subprocess
import sys

import pytest

import isocline
from isocline.cli.main import run
from support import COMMAND, DATA

EXAMPLES = {
    "presets": ("presets", {"presets"}),
    "simulate": ("simulate leslie-gower/2 --every 10", {"t", "values", "warnings", "outcome"}),
    "equilibria": ("equilibria leslie-gower/2", {"complete", "equilibria", "continua"}),
    "compare": ("compare beddington/1 --methods euler,pesn", {"methods"}),
    "symbolic": ("symbolic textbook/si", {"jacobian", "equilibria", "r0"}),
    "verify": ("verify leslie-gower/3b", {"claims"}),
    "bifurcate": ("bifurcate leslie-gower/2 --vary beta=0.2:3", {"branches", "cycles", "points"}),
    "sweep": ("sweep leslie-gower/2 --vary beta=0.1,1.5,8 --jobs 1", {"runs"}),
    "map": (
        "map leslie-gower/2 --vary beta=0.2:8:9 --vary c1=0.1:8:7",
        {"x", "y", "classes", "grid"},
    ),
    "basins": ("basins textbook/holling-1 --samples 50", {"attractors"}),
}


@pytest.fixture
def call(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")

    def call(line):
        status = run(shlex.split(line))
        return status, *capsys.readouterr()

    return call


def refuse(constant):
    raise AssertionError(f"{constant} is not strict JSON")


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_command_in_each_form(name, call, tmp_path):
    line, keys = EXAMPLES[name]
    status, out, _ = call(f"{line} --json -o result.json")
    data = json.loads(out, parse_constant=refuse)
    assert (
        status == 0
        and keys <= set(data)
        and data == json.loads((tmp_path / "result.json").read_text())
    )
    status, out, _ = call(f"{line} --ascii" + " -o result.csv" * (name != "symbolic"))
    assert status == 0 and out.isascii() and "\x1b" not in out
    assert 0 < max(map(len, out.splitlines())) <= 80
    if name != "symbolic":
        rows = list(csv.reader((tmp_path / "result.csv").read_text().splitlines()))
        assert len(rows) > 1 and len(set(map(len, rows))) == 1


@pytest.mark.parametrize("name", ["simulate", "compare", "bifurcate", "sweep", "map", "basins"])
def test_each_plot_is_saved(name, call, tmp_path):
    assert call(f"{EXAMPLES[name][0]} -o figure.pdf")[0] == 0
    assert (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF")


def test_options_reach_the_run_and_the_api_agrees(call):
    _, out, _ = call(
        "simulate textbook/logistic --set r=0,5 --init x=1/2 "
        "--method euler --step 1 --start 1 --until 3 --json"
    )
    data = json.loads(out)
    assert data["t"] == [1, 2, 3] and data["values"]["x"][:2] == [0.5, 0.7375]
    case = isocline.load("textbook/logistic").with_values({"r": 0.5}, {"x": "1/2"})
    assert (
        isocline.to_data(
            isocline.simulate(case.with_solver(method="euler", step=1, start=1, until=3))
        )
        == data
    )


def test_show_gives_a_file_that_opens_as_the_same_case(call, tmp_path):
    (tmp_path / "mine.toml").write_text(call("show leslie-gower/4b --set β=2.5")[1])
    assert isocline.load("mine.toml") == isocline.load("leslie-gower/4b").with_values({"beta": 2.5})
    assert call("show beddington/1 -o mine.toml")[0] == 2


def test_negative_equilibria_are_in_the_json_and_shown_on_request(call):
    assert len(json.loads(call("equilibria leslie-gower/2 --json")[1])["equilibria"]) == 8
    assert "-0.5230769" not in call("equilibria leslie-gower/2")[1]
    assert "-0.5230769" in call("equilibria leslie-gower/2 --all")[1]


def test_a_diverged_run_warns_and_still_gives_what_there_is(call):
    path = DATA / "hard-cases" / "fast-epidemic.toml"
    status, out, err = call(f"simulate {path}")
    assert status == 1 and "┤" in out and "warning (diverged)" in err and "Use step" in err
    assert json.loads(call(f"simulate {path} --json")[1])["warnings"][0]["kind"] == "diverged"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("simulat leslie-gower/2", "Did you mean simulate?"),
        ("simulate leslie-gower/9", "no such preset"),
        ("simulate leslie-gower", "Choose one of leslie-gower/1"),
        ("simulate missing.toml", "missing.toml"),
        ("simulate leslie-gower/2 --set bta=1", "Did you mean beta?"),
        ("simulate leslie-gower/2 --set beta", "NAME=VALUE"),
        ("simulate leslie-gower/2 --set beta=1,000", "ambiguous"),
        ("simulate leslie-gower/2 --set beta=nan", "not a number"),
        ("simulate leslie-gower/2 --init S=-1", "negative"),
        ("simulate leslie-gower/2 --method rk45", "Did you mean rk4?"),
        ("simulate leslie-gower/2 --step 0", "not positive"),
        ("simulate leslie-gower/2 --until -1", "not after the start"),
        ("simulate leslie-gower/2 -o run.xlsx", ".csv"),
        ("simulate leslie-gower/2 -o nowhere/run.csv", "folder does not exist"),
        ("simulate textbook/logistic --plot phase", "needs 2 states"),
        ("simulate leslie-gower/2 --stepp 1", "--step"),
        ("bifurcate leslie-gower/2", "--vary"),
        ("bifurcate leslie-gower/2 --vary beta=8:1", "does not rise"),
        ("map leslie-gower/2 --vary beta=1:2", "twice"),
        ("report leslie-gower/2", "-o report.md"),
        ("leslie-gower/2", "isocline simulate"),
    ],
)
def test_bad_input_gets_a_remedy(line, words, call):
    status, out, err = call(line)
    assert (status, out) == (2, "") and words in err


def test_a_title_stays_text(call, tmp_path):
    (tmp_path / "t.toml").write_text(
        'title = "[red]x[/] \\u001b[2J :smile:"\n[equations]\nx = "-x"\n[parameters]\n'
    )
    assert "[red]x[/] [2J :smile:" in call("simulate t.toml")[1]


def test_a_report_is_written(call, tmp_path):
    assert call("report textbook/si --set beta=0.2 -o si.md")[0] == 0
    assert "isocline report textbook/si --set beta=0.2 -o si.md" in (tmp_path / "si.md").read_text()


@pytest.mark.parametrize(
    ("args", "unloaded"),
    [
        (["--help"], {"numpy", "scipy", "sympy", "flint", "llvmlite", "textual", "plotext"}),
        (["presets"], {"numpy", "scipy", "sympy", "flint", "llvmlite", "textual", "plotext"}),
        (["simulate", "leslie-gower/2"], {"scipy", "sympy", "matplotlib", "textual"}),
    ],
)
def test_commands_load_only_what_they_need(args, unloaded):
    script = (
        f"import sys; from isocline.cli.main import run; run({args}); "
        "print(*sys.modules, file=sys.stderr)"
    )
    result = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert not unloaded & set(result.stderr.split())


def test_a_closed_pipe_is_quiet():
    with subprocess.Popen(
        [*COMMAND, "simulate", "leslie-gower/2", "--json"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as process:
        process.stdout.read(10)
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_the_c_locale_gets_ascii():
    environment = {key: value for key, value in os.environ.items() if not key.startswith("LC_")}
    result = subprocess.run(
        [*COMMAND, "simulate", "beddington/1"],
        env=environment | {"LANG": "C"},
        capture_output=True,
        check=True,
    )
    assert b"pesn" in result.stdout and (result.stdout + result.stderr).isascii()


@pytest.mark.parametrize("words", ["isocline leslie-gower/3", "isocline simulate leslie-gower/3"])
def test_completion_knows_the_presets(words):
    asking = {
        "_ISOCLINE_COMPLETE": "bash_complete",
        "COMP_WORDS": words,
        "COMP_CWORD": str(words.count(" ")),
    }
    result = subprocess.run(
        COMMAND, env=os.environ | asking, capture_output=True, text=True, check=True
    )
    assert result.stdout.split() == [f"plain,leslie-gower/3{letter}" for letter in "abc"]


def test_an_option_that_the_method_ignores_is_pointed_out(call):
    assert "auto does not use --step" in call("simulate textbook/logistic --step 1")[2]


def test_show_loses_no_letter_in_ascii(call, tmp_path):
    text = 'title = "Lotka à β"\n[equations]\nx = "-β·x"\n[parameters]\n"β" = 1\n'
    (tmp_path / "t.toml").write_text(text, encoding="utf-8")
    shown = call("show t.toml --ascii")[1]
    assert shown.isascii() and isocline.parse(shown) == isocline.parse(text)


def test_a_struggling_stiff_solver_prints_nothing_into_the_json(tmp_path):
    (tmp_path / "t.toml").write_text('[equations]\nx = "-1e6*sign(x - 1)"\n[initial]\nx = 2\n')
    command = [*COMMAND, "simulate", tmp_path / "t.toml", "--method", "stiff", "--json"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert json.loads(result.stdout)["warnings"][0]["kind"] == "diverged"

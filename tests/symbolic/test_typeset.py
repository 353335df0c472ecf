import pytest

from isocline.model.errors import InputError
from isocline.views.typeset import formula_latex, wrap_formula

LONG = "beta*S*(1 - (S + I)/K) - c1*I*y/(I + K1) + a_very_long_parameter_name*exp(-b*y)^2 > 0"


@pytest.mark.parametrize("width", range(1, 90, 4))
def test_wrapping_fits_and_loses_nothing(width):
    lines = wrap_formula(LONG, width, 4)
    assert max(map(len, lines)) <= width
    assert "".join(lines).replace(" ", "") == LONG.replace(" ", "")


def test_lines_break_outside_brackets():
    assert wrap_formula("r*S*(1 - S/K) - c*y*(I + K1 - b)", 28, 2) == [
        "r*S*(1 - S/K)",
        "  - c*y*(I + K1 - b)",
    ]


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("beta1*S/(k_on + x)", r"\frac{\beta_{1} \, S}{k_{\mathrm{on}} + x}"),
        ("a - (b - c) >= -d", r"a - (b - c) \ge -d"),
        ("(-x)^2*3", r"{(-x)}^{2} \cdot 3"),
        ("a*-b", r"a \, (-b)"),
        ("sqrt(Lambda)*1e-9", r"\sqrt{\Lambda} \cdot 10^{-9}"),
        ("_a__b + Alpha", r"\mathit{\_a\_\_b} + \mathit{Alpha}"),
        ("my_f(x, y)", r"\operatorname{my\_f}(x, y)"),
    ],
)
def test_latex(text, latex):
    assert formula_latex(text) == latex


def test_latex_is_ascii_and_never_passes_commands_on():
    assert formula_latex("жертва*é").isascii()
    with pytest.raises(InputError):
        formula_latex(r"\input{x}")

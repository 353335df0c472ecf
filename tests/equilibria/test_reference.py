"""The presets and the hard cases, against answers computed with SymPy and mpmath."""

import pytest

from isocline.analysis.equilibria.find import find_equilibria
from isocline.presets.catalogue import load
from support import reference

REFERENCE = reference("equilibria")


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("preset", REFERENCE)
def test_preset_matches_reference(preset):
    found = find_equilibria(load(preset))
    expected = REFERENCE[preset]["equilibria"]
    assert found.complete and not found.continua
    assert len({row.label for row in found}) == len(found) == len(expected)
    for wanted in expected:
        (row,) = [row for row in found if row.point == close(wanted["point"])]
        assert (row.feasible, row.stability) == (wanted["feasible"], wanted["stability"])
        parts = [part for value in row.eigenvalues for part in (value.real, value.imag)]
        assert parts == close([part for pair in wanted["eigenvalues"] for part in pair])

"""Early exercise by quadrature."""

import pytest
from cases import reference

import asianlat as al

REFERENCE = reference("early_exercise")


@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: case.name)
def test_reference_values(case):
    result = al.price(case.option, case.market)
    assert result.method == "quadrature"
    assert result.value == pytest.approx(case.value, abs=2e-3)
    if case.option.exercise == "bermudan":
        assert al.price(case.option, case.market, tol=1e-4).value == pytest.approx(case.value, abs=2e-4)

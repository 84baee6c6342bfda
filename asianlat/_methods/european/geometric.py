"""The closed form for a European geometric average, which is lognormal."""

from asianlat._analytics import closed_forms
from asianlat.features import EUROPEAN_FORMS, Feature
from asianlat.problem import Problem
from asianlat.spec import MethodSpec, hookimpl


def refuses(problem: Problem) -> str | None:
    return None if problem.option.average == "geometric" else "it is only for average='geometric'"


@hookimpl
def asianlat_methods() -> list[MethodSpec]:
    return [
        MethodSpec(
            name="geometric",
            summary="The closed form for a geometric average.",
            solve=lambda problem, settings: closed_forms.estimate(problem),
            supports=EUROPEAN_FORMS | Feature.GEOMETRIC,
            refuses=refuses,
            priority=90,
            reference="Kemna and Vorst (1990)",
            sensitivities=lambda problem, settings: closed_forms.sensitivities(problem),
        )
    ]

"""The closed form for a European geometric average, which is lognormal."""

from asianlat import lognormal
from asianlat.problem import EUROPEAN_FORMS, Feature, Problem
from asianlat.spec import MethodSpec, hookimpl


def refuses(problem: Problem) -> str | None:
    return None if problem.option.average == "geometric" else "it is only for average='geometric'"


@hookimpl
def asianlat_methods() -> list[MethodSpec]:
    return [
        MethodSpec(
            name="geometric",
            summary="The closed form for a geometric average.",
            solve=lambda problem, settings: lognormal.estimate(problem),
            supports=EUROPEAN_FORMS | Feature.GEOMETRIC,
            refuses=refuses,
            priority=90,
            reference="Kemna and Vorst (1990)",
            sensitivities=lambda problem, settings: lognormal.sensitivities(problem),
        )
    ]

"""Lu, Xu and Qian, Tables 4, 6, 8 and 12."""

import math
from collections.abc import Sequence

from asianlat.study.figures import AS_ACCURATE_OVERALL, Column, Figure, Mark, Rule, read

STEPS = 400
OPEN = "The paper does not give its transition probabilities, and its nodes are one solution of many."
CRT_TOLERANCE = 2e-2
LOW_DEVIATION = 0.7  # σ√T; beyond it the bias of a tree with 30 nodes passes that tolerance by itself

MISPRINT = Mark(
    {"strike": 105, "vol": 0.05},
    "The strike is a misprint for 110, by which the row is judged: at 105 the true price is 7.5533.",
    {"strike": "110"},
)


def _crt_tolerance(figure: Figure, column: Sequence[Figure]) -> float:
    if figure["vol"] * math.sqrt(figure["maturity"]) <= LOW_DEVIATION:
        return CRT_TOLERANCE
    return CRT_TOLERANCE + abs(figure.solved("willow", steps=STEPS).value - figure.true)


def _european(table: int, *marks: Mark) -> list[Column]:
    words = f"within {CRT_TOLERANCE:g} of the true price, plus the error of 'willow' if σ√T > {LOW_DEVIATION}"
    return [
        Column(
            f"Table {table}, A1",
            read(f"lu_xu_qian_{table}", "A1", *marks),
            "willow",
            AS_ACCURATE_OVERALL,
            {"steps": STEPS},
            remark=OPEN,
        ),
        Column(
            f"Table {table}, A1-CRT",
            read(f"lu_xu_qian_{table}", "A1-CRT", *marks),
            "willow-crt",
            Rule(words, lambda f: f.true, _crt_tolerance),
            {"steps": STEPS},
        ),
    ]


def _american(heading: str, method: str, rule: Rule, remark: str, quick: bool = True) -> Column:
    figures = read("lu_xu_qian_12", heading)
    return Column(
        f"Table 12, {heading}", figures, method, rule, {"steps": STEPS}, quick=lambda f: quick, remark=remark
    )


def columns() -> list[Column]:
    claim = Rule(
        "within 1% of the printed value, as the paper finds of A1",
        lambda f: f.value,
        lambda f, column: f.value / 100,
    )
    return [
        *_european(4),
        *_european(6),
        *_european(8, MISPRINT),
        _american("A1", "willow", AS_ACCURATE_OVERALL, OPEN),
        _american("HW-BT", "hull-white", AS_ACCURATE_OVERALL, "Its spacing is not given.", quick=False),
        _american(
            "DFL", "willow", claim, "The paper's benchmark has not converged: compare the true prices."
        ),
    ]

"""Chalasani, Jha and Varikooty (1998), Figures 5 to 7."""

from asianlat.study.figures import LAST_DIGIT, Column, Mark, read

FILE = "chalasani_jha_varikooty"
ON_THE_TREE = "This bounds the price on the binomial tree, not the true price of the continuous average."

MISPRINT = Mark(
    {"strike": 110, "vol": 0.5},
    "A misprint for 9.12, by which the row is judged: as printed, this lower bound is above the true price, "
    "and Table 6 of Hsu and Lyuu (2007) has it as 9.1179.",
    {"figure": "9.12"},
)


def _nodelet(number: int, steps: int) -> list[Column]:
    return [
        Column(
            f"Figure {number}, {heading}",
            read(f"{FILE}_{number}", heading),
            "nodelet",
            LAST_DIGIT,
            {"steps": steps},
            quantity=bound,
            remark=ON_THE_TREE,
        )
        for heading, bound in (("LB", "lower"), ("UB", "upper"))
    ]


def _rogers_shi(number: int, *marks: Mark) -> Column:
    figures = read(f"{FILE}_{number}", "RS-LB", *marks)
    return Column(f"Figure {number}, RS-LB", figures, "rogers-shi", LAST_DIGIT, quantity="lower")


def columns() -> list[Column]:
    return [*_nodelet(5, 30), _rogers_shi(5), *_nodelet(6, 30), _rogers_shi(6, MISPRINT), *_nodelet(7, 40)]

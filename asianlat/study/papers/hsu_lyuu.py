"""Hsu and Lyuu (2007), Tables 1 to 7."""

from asianlat.study.figures import (
    AS_ACCURATE,
    AS_ACCURATE_OVERALL,
    LAST_DIGIT,
    Column,
    Figure,
    Mark,
    near_printed,
    near_true,
    read,
    up_to,
)

OPEN = "The paper does not say how it rounds its numbers of states or interpolates at the ends of a range."
EXTRAPOLATED = {"steps": (200, 400)}

MISPRINT = Mark(
    {"strike": 105, "vol": 0.2},
    "A misprint for 4.2964625, by which the row is judged: both PDEs of Table 5 give 4.2964614.",
    {"figure": "4.2964625"},
)
NOISY = [
    Mark(
        {"strike": strike, "rate": rate, "vol": 0.05},
        "At this volatility few states fall where the average can be, and the error swings with their exact "
        "places. Over its nine rows the root mean square is 1.1e-3 in the paper. Ours is 1.1e-3, 1.4e-3 and "
        "1.9e-3 with 46, the paper's 50 and 54 states per node. Table 7 shows the cure.",
    )
    for strike, rate in ((105, 0.09), (100, 0.15), (105, 0.15))
]
ROUGH_NORMAL = Mark(
    {"strike": 100, "vol": 0.3},
    "The printed column carries the error of an approximate normal distribution function: with formula "
    "26.2.17 of Abramowitz and Stegun in place of the exact one, ours rounds to all 18 figures.",
)


def _ours(table: int, *marks: Mark) -> Column:
    figures = read(f"hsu_lyuu_{table}", "Ours", *marks)
    settings = {**EXTRAPOLATED, "ranges": "full"}
    return Column(f"Table {table}, Ours", figures, "hsu-lyuu", AS_ACCURATE_OVERALL, settings, remark=OPEN)


def _exact(table: int, *marks: Mark) -> Column:
    return Column(
        f"Table {table}, Exact",
        read(f"hsu_lyuu_{table}", "Exact", *marks),
        "auto",
        near_printed(1e-5),
        remark="Seven decimals are printed, but the second source in Table 6 agrees to only about five.",
    )


def _table_1(case: int, vol: float, alpha: float) -> list[Column]:
    def figures(heading: str) -> list[Figure]:
        return read("hsu_lyuu_1", heading, vol=vol)

    title = f"Table 1, case {case}"
    return [
        Column(
            f"{title}, Hull-White",
            figures("Hull-White"),
            "hull-white",
            near_printed(5e-4),
            {"alpha": alpha},
            quick=up_to(100),
            remark="The paper says only that these are the finest grids of Forsyth, Vetzal and Zvan.",
        ),
        Column(f"{title}, PDE", figures("PDE"), "pde", AS_ACCURATE, remark="The paper gives no grid."),
        Column(
            f"{title}, Ours",
            figures("Ours"),
            "hsu-lyuu",
            AS_ACCURATE_OVERALL,
            {"ranges": "full"},
            remark=OPEN,
        ),
    ]


def columns() -> list[Column]:
    return [
        *_table_1(1, vol=0.1, alpha=4),
        *_table_1(2, vol=0.5, alpha=1),
        _exact(2),
        _ours(2, *NOISY),
        _exact(3, MISPRINT),
        _ours(3),
        _exact(4),
        Column("Table 4, TE6", read("hsu_lyuu_4", "TE6", ROUGH_NORMAL), "ju", LAST_DIGIT),
        _ours(4),
        Column(
            "Table 5, PDE2",
            read("hsu_lyuu_5", "PDE2"),
            "vecer",
            near_true(1e-4),
            remark="Ours sizes its grid to the contract. The paper's fixed one fails at high variance.",
        ),
        Column(
            "Table 6, Lower bound",
            read("hsu_lyuu_6", "Lower bound"),
            "rogers-shi",
            LAST_DIGIT,
            quantity="lower",
        ),
        _ours(6),
        Column(
            "Table 7, Ours (revised)",
            read("hsu_lyuu_7", "Ours (revised)"),
            "hsu-lyuu",
            AS_ACCURATE_OVERALL,
            {**EXTRAPOLATED, "ranges": "tight"},
            remark=OPEN,
        ),
    ]

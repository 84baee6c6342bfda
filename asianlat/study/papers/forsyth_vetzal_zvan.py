"""Forsyth, Vetzal and Zvan (1998), Tables 2 to 4."""

from asianlat.study.figures import AS_ACCURATE, Column, near_printed, read, up_to

FILE = "forsyth_vetzal_zvan"


def _table_2(heading: str, remark: str) -> Column:
    return Column(
        f"Table 2, {heading}",
        read(f"{FILE}_2", heading),
        "fsg",
        near_printed(1e-3),
        {"lattice": "crr-drift", "interpolation": heading.lower()},
        quick=up_to(200),
        remark=f"The table was computed on this lattice, not with the probability of eq. 8. {remark}",
    )


def _table_3(alpha: int) -> Column:
    figures = read(f"{FILE}_3", "Value", alpha=alpha)
    return Column(f"Table 3, alpha = {alpha}", figures, "hull-white", near_printed(5e-4), quick=up_to(200))


def columns() -> list[Column]:
    return [
        _table_2("Nearest", "These values diverge, as the paper proves that they may."),
        _table_2("Linear", "These values tend to a price that is slightly off."),
        _table_3(10),
        _table_3(5),
        _table_3(1),
        Column(
            "Table 4",
            read(f"{FILE}_4", "Value"),
            "pde",
            AS_ACCURATE,
            remark="The paper does not give its grid. Its text misprints the limit 28.4052 as 29.4052.",
        ),
    ]

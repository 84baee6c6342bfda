"""Small books as desks write them, each with its right outcome."""

import collections
import json
from pathlib import Path

import pytest
from books import run_book


def cases(name):
    found = json.loads((Path(__file__).parents[1] / "data" / name).read_text(encoding="utf-8"))
    return pytest.mark.parametrize("case", found, ids=[case["name"] for case in found])


@cases("desk.json")
def test_values_from_a_separate_implementation(case, tmp_path):
    run = run_book(tmp_path, case["files"], case["args"])
    expected = case.get("expect", {})
    slack = 1e-5 * case["size"] if "size" in case else 1e-4  # the size is quantity × price
    assert run.status == (2 if case.get("stops") else int("failed" in expected.values()))
    assert run.outcomes == {
        label: value if isinstance(value, str) else pytest.approx(value, abs=slack + 1e-6 * abs(value))
        for label, value in expected.items()
    }
    assert [text for text in case["says"] if text not in run.said] == []


@cases("desk_exports.json")
def test_an_export_gives_the_values_of_the_same_book_written_plainly(case, tmp_path):
    """A model wrote these sheets and their plain twins without sight of the reader."""
    run = run_book(tmp_path, case["files"], case["args"])
    if "stops" in case:
        assert (run.status, case["stops"] in run.stderr) == (2, True)
        if "settled_by" not in case:
            return
        run = run_book(tmp_path, {}, f"{case['args']} {case['settled_by']}")
    for label, text in case.get("doubted", {}).items():
        assert text in run.rows.pop(label)["message"]
    totals = collections.Counter()
    for label, row in run_book(tmp_path, case["plain"], case["plain_args"]).rows.items():
        totals[label.partition("/")[0]] += row["value"]  # the months of a strip are ID/1, ID/2, ...
    assert run.outcomes == {label: pytest.approx(total) for label, total in totals.items()} | case["no_value"]

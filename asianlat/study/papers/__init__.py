"""The five papers: one module each, over the printed figures in the CSV files beside it."""

import difflib
import re
from collections.abc import Callable
from typing import NamedTuple

from asianlat._utils import checks as check
from asianlat.errors import InputError
from asianlat.study.figures import Column
from asianlat.study.papers import chalasani_jha_varikooty, dai_lyuu, forsyth_vetzal_zvan, hsu_lyuu, lu_xu_qian


class Paper(NamedTuple):
    name: str  # its authors, joined by hyphens
    citation: str
    columns: Callable[[], list[Column]]
    methods: tuple[str, ...]  # those that it introduces or studies, which name it too


PAPERS = (
    Paper("hsu-lyuu", "Hsu and Lyuu (2007)", hsu_lyuu.columns, ()),
    Paper("dai-lyuu", "Dai and Lyuu", dai_lyuu.columns, ("exact",)),
    Paper("lu-xu-qian", "Lu, Xu and Qian", lu_xu_qian.columns, ("willow", "willow-crt")),
    Paper(
        "forsyth-vetzal-zvan",
        "Forsyth, Vetzal and Zvan (1998)",
        forsyth_vetzal_zvan.columns,
        ("fsg", "hull-white", "pde"),
    ),
    Paper(
        "chalasani-jha-varikooty",
        "Chalasani, Jha and Varikooty (1998)",
        chalasani_jha_varikooty.columns,
        ("nodelet",),
    ),
)


def find(name: str) -> Paper:
    """The paper with these authors, initials or method.

    >>> [find(name).name for name in ("Hsu & Lyuu (2007)", "forsyth et al.", "CJV", "willow")]
    ['hsu-lyuu', 'forsyth-vetzal-zvan', 'chalasani-jha-varikooty', 'lu-xu-qian']
    """
    words = [word for word in re.findall("[a-z]+", name.lower()) if word not in ("and", "et", "al")]
    found = [paper for paper in PAPERS if words and _goes_by(paper, words)]
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(f"paper={check.shown(name)} could be {' or '.join(paper.name for paper in found)}.")
    raise InputError(f"paper={check.shown(name)} is not known.{_suggestion(name)}")


def _aliases(paper: Paper) -> list[str]:
    authors = paper.name.split("-")
    return [paper.name, *authors, "".join(author[0] for author in authors), *paper.methods]


def _goes_by(paper: Paper, words: list[str]) -> bool:
    run_together = "".join(words) in (alias.replace("-", "") for alias in _aliases(paper))
    return run_together or set(words) <= set(paper.name.split("-"))


def _suggestion(name: str) -> str:
    """A misspelt alias is too short to resemble the paper's full name, so the aliases are searched first."""
    owners = {alias: paper.name for paper in reversed(PAPERS) for alias in _aliases(paper)}
    nearest = difflib.get_close_matches(name.lower()[:80], owners, n=1)
    return check.suggestion(owners[nearest[0]] if nearest else name, [paper.name for paper in PAPERS])

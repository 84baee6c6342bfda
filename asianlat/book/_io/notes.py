"""What is said of a book's files as a whole. Each note is a warning, and the report shows it too."""

import contextlib
import warnings
from collections.abc import Iterator
from contextvars import ContextVar

_KEPT: ContextVar[list[str] | None] = ContextVar("notes", default=None)


def warn(text: str) -> None:
    if (kept := _KEPT.get()) is not None:
        kept.append(text)
    warnings.warn(text, stacklevel=3)


@contextlib.contextmanager
def keeping() -> Iterator[list[str]]:
    """Gives the list that the notes are added to."""
    kept: list[str] = []
    token = _KEPT.set(kept)
    try:
        yield kept
    finally:
        _KEPT.reset(token)

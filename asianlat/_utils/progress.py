"""Progress bars on standard error. Only the command line shows them unasked, and only on a terminal."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar

SHOW: ContextVar[bool] = ContextVar("show_progress", default=False)
QUIET_SECONDS = 0.3  # quicker work gets no bar unless one was asked for by name


@contextlib.contextmanager
def progress(total: int, label: str, show: bool | None = None) -> Iterator[Callable[[int], object]]:
    """Gives a function to call with each number of items done. `show=None` follows `SHOW`."""
    if not (SHOW.get() if show is None else show):
        yield lambda done: None
        return
    from tqdm import tqdm

    with tqdm(total=total, desc=label, leave=bool(show), delay=0 if show else QUIET_SECONDS) as bar:
        yield bar.update

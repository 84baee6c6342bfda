"""Work that many trades share is done once, even if it fails."""

from collections.abc import Callable
from typing import Any, TypeVar

from asianlat.errors import AsianlatError, InputError

T = TypeVar("T")


class Memory:
    def __init__(self) -> None:
        self._outcomes: dict[tuple[object, ...], Any] = {}

    def once(self, function: Callable[..., T], *arguments: object) -> T:
        """What the function gives for these arguments. If it raised an error, that is raised each time."""
        key = (function, *arguments)
        if key not in self._outcomes:
            try:
                self._outcomes[key] = function(*arguments)
            except AsianlatError as error:
                self._outcomes[key] = InputError(str(error))
        outcome: T | InputError = self._outcomes[key]
        if isinstance(outcome, InputError):
            raise InputError(str(outcome))
        return outcome

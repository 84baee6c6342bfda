"""Stops a thread whose answer nobody waits for. A signal such as Ctrl-C reaches only the main thread."""

import threading

_thread = threading.local()


class UnwantedError(BaseException):
    """Ends the work of a thread that has been given up."""


def heed(given_up: threading.Event) -> None:
    """Makes this thread stop once the event is set."""
    _thread.given_up = given_up


def stop_if_unwanted() -> None:
    if (given_up := getattr(_thread, "given_up", None)) is not None and given_up.is_set():
        raise UnwantedError

"""How a check says that it did not pass. One that passes returns what it measured."""


class FailedError(Exception):
    """The subject does not do what it declares."""


class NotApplicableError(Exception):
    """The subject declares nothing for this check to test."""

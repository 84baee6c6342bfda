"""For the frozen dataclasses that users make and get."""

from collections.abc import Callable, Mapping
from typing import Any, NoReturn, TypeAlias

PlainForms: TypeAlias = Mapping[str, Callable[[str, Any], Any]]


class FrozenDict(dict[str, Any]):
    """A dict that cannot change, so that a result can be hashed, pickled and written as JSON."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("This mapping cannot be changed. Copy it with dict().")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[type, tuple[dict[str, Any]]]:
        return type(self), (dict(self),)

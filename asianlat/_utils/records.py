"""For the frozen dataclasses that users make and get."""

from collections.abc import Callable, Mapping
from typing import Any, NoReturn, TypeAlias

PlainForms: TypeAlias = Mapping[str, Callable[[str, Any], Any]]

# For each class of record, its fields with their forms and defaults. A class always has the same forms.
_PLANS: dict[type, list[tuple[str, Callable[[str, Any], Any], Any]]] = {}


def make_plain(record: object, forms: PlainForms) -> None:
    """In `__post_init__`: checks each field that is not its default, and keeps its plain, hashable form."""
    if (plan := _PLANS.get(kind := type(record))) is None:
        plan = _PLANS[kind] = [(name, plain, getattr(kind, name, forms)) for name, plain in forms.items()]
    for name, plain, default in plan:
        if (given := getattr(record, name)) is not default and (value := plain(name, given)) is not given:
            object.__setattr__(record, name, value)


class FrozenDict(dict[str, Any]):
    """A dict that cannot change, so that a result can be hashed, pickled and written as JSON."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("This mapping cannot be changed. Copy it with dict().")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[type, tuple[dict[str, Any]]]:
        return type(self), (dict(self),)

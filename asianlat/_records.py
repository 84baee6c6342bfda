"""Makes a frozen dataclass quick to build."""

from typing import Any, TypeVar

Record = TypeVar("Record", bound=type)


def quick_init(cls: Record) -> Record:
    """Replaces the generated `__init__` by one with the same signature that fills `__dict__` directly.

    The generated one calls `object.__setattr__` for each field, which adds up to a third of a short price.
    """
    slow: Any = vars(cls)["__init__"]
    code = slow.__code__
    names = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    parameters = [*names[: code.co_argcount], *["*"][: code.co_kwonlyargcount], *names[code.co_argcount :]]
    body = ["fields = self.__dict__", *(f"fields[{name!r}] = {name}" for name in names[1:])]
    if hasattr(cls, "__post_init__"):
        body.append("self.__post_init__()")
    scope: dict[str, Any] = {}
    exec(f"def __init__({', '.join(parameters)}): {'; '.join(body)}", scope)
    for attribute in ("__defaults__", "__kwdefaults__", "__annotations__", "__qualname__", "__module__"):
        setattr(scope["__init__"], attribute, getattr(slow, attribute))
    type.__setattr__(cls, "__init__", scope["__init__"])
    return cls

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

Kind = TypeVar("Kind")

def quick_init(kind: Kind) -> Kind: ...
def make_plain(record: object, forms: Mapping[str, Callable[[str, Any], Any]]) -> None: ...

"""A mapping that cannot be changed. Unlike MappingProxyType it can be pickled and hashed."""

from collections.abc import Iterator, Mapping
from typing import TypeVar

Value = TypeVar("Value")


class FrozenMap(Mapping[str, Value]):
    __slots__ = ("_items",)

    def __init__(self, items: Mapping[str, Value]) -> None:
        self._items = dict(items)

    def __getitem__(self, key: str) -> Value:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)


def freeze(instance: object, *fields: str) -> None:
    """Swap the named mappings of a frozen dataclass for copies that cannot be changed."""
    for name in fields:
        object.__setattr__(instance, name, FrozenMap(getattr(instance, name)))

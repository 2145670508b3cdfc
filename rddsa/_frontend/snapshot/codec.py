"""Plain data as JSON and back, guided by its type annotations. Reading checks every value against them."""

import base64
import dataclasses
import types
import typing
from collections.abc import Callable, Mapping
from enum import Enum
from functools import cache
from typing import Any

_hints: Callable[[Any], dict[str, Any]] = cache(typing.get_type_hints)


def encode(value: Any) -> Any:
    """Records are objects, so that a later version can add a field with a default. Maps are lists of pairs."""
    if dataclasses.is_dataclass(value) or hasattr(value, "_fields"):
        return {name: encode(getattr(value, name)) for name in _hints(type(value))}
    if isinstance(value, Enum):
        return value.name
    if isinstance(value, Mapping):
        return [[encode(key), encode(item)] for key, item in value.items()]
    if isinstance(value, tuple | list | frozenset):
        return list(map(encode, value))
    return base64.b64encode(value).decode() if isinstance(value, bytes) else value


def decode(data: Any, kind: Any) -> Any:
    """Raises ValueError, TypeError or KeyError for data of another shape."""
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):
        if type(data) in parts:
            return data
        (only,) = set(parts) - {type(None)}
        return decode(data, only)
    if origin and not isinstance(data, list):
        raise TypeError(kind)
    if origin in (dict, Mapping):
        return {decode(key, parts[0]): decode(item, parts[1]) for key, item in data}
    if origin is tuple and ... not in parts:
        return tuple(decode(item, part) for item, part in zip(data, parts, strict=True))
    if origin:
        return origin(decode(item, parts[0]) for item in data)
    if issubclass(kind, Enum):
        return kind[data]
    if kind is bytes:
        return base64.b64decode(data, validate=True)
    if dataclasses.is_dataclass(kind) or hasattr(kind, "_fields"):
        return kind(**{name: decode(item, _hints(kind)[name]) for name, item in dict(data).items()})
    if type(data) is not kind and (kind, type(data)) != (float, int):
        raise TypeError(kind)
    return data

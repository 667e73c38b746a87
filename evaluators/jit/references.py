"""Pass a named tuple of arrays between subkernels as one pointer."""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import types
from numba.experimental import structref
from numba.extending import overload

Fields = TypeVar("Fields", bound=tuple[Any, ...])


def by_reference(fields: Fields) -> Fields:
    """In compiled code, a reference to a copy of this named tuple. The arrays are not copied.

    Numba passes a tuple by value, and counts a reference to each of its arrays in each call. For a
    dozen arrays that takes longer than a small subkernel does. The reference has the tuple's fields
    as attributes, but it cannot be indexed, unpacked or returned to Python. Fields that are named
    tuples become references too.
    """
    return fields


class _Reference(types.StructRef):  # type: ignore[misc]
    """Numba's type for what `by_reference` returns."""


def _implement(fields: Any) -> Callable[[Any], Any]:
    class Constructor(structref.StructRefProxy):  # type: ignore[misc]
        pass

    structref.define_constructor(Constructor, _Reference, fields.fields)
    return lambda fields: Constructor(*_inner_by_reference(fields))


def _inner_by_reference(values: tuple[Any, ...]) -> tuple[Any, ...]:
    """In compiled code, the same values with each named tuple replaced by a reference."""
    return values


def _implement_inner(values: Any) -> Callable[[Any], Any]:
    inner = [at for at, kind in enumerate(values) if isinstance(kind, types.BaseNamedTuple)]
    if not inner:
        return lambda values: values
    at, after = inner[0], inner[0] + 1
    return lambda values: _inner_by_reference(
        values[:at] + (by_reference(values[at]),) + values[after:]  # noqa: RUF005
    )


structref.register(_Reference)
overload(by_reference, strict=False)(_implement)
overload(_inner_by_reference, strict=False)(_implement_inner)

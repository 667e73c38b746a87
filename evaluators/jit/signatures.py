"""The types of a kernel's arguments, from its annotations, so that it can be compiled uncalled.

An array is contiguous. It has one axis, unless it is `Annotated` with their number, as `Floats2`
is. An array of records is annotated with their `dtype`.
"""

from collections.abc import Callable
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numba
import numpy as np


def signature_of(function: Callable[..., object]) -> tuple[Any, ...]:
    hints = get_type_hints(function, include_extras=True)
    return tuple(numba.typeof(_sample(hint)) for name, hint in hints.items() if name != "return")


def _sample(hint: Any) -> object:
    """Some value of this type."""
    notes = []
    if get_origin(hint) is Annotated:
        hint, *notes = get_args(hint)
    if hint in (bool, int, float):
        return hint()
    if hint is np.random.Generator:
        return np.random.default_rng(0)
    if get_origin(hint) is tuple:
        return tuple(map(_sample, get_args(hint)))
    if hasattr(hint, "_fields"):
        return hint(*map(_sample, get_type_hints(hint, include_extras=True).values()))
    axes = next((note for note in notes if isinstance(note, int)), 1)
    record = next((note for note in notes if isinstance(note, np.dtype)), None)
    return np.empty((1,) * axes, _element(hint) if record is None else record)


def _element(array: Any) -> Any:
    """NumPy spells `NDArray[element]` out in some releases, as `ndarray[shape, dtype[element]]`."""
    while get_args(array):
        array = get_args(array)[-1]
    return array

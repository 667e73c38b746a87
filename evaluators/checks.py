"""Convert the toolkits' arguments to arrays, and raise `ValueError` for any that is unusable."""

import math
from typing import Any

import numpy as np

from evaluators.arrays import Floats, Ints

MOST_UNITS = 10**6


def numbers(
    name: str,
    given: Any,
    shape: tuple[int | None, ...] = (),
    *,
    least: float = 0.0,
    most: float = math.inf,
    positive: bool = False,
) -> Floats:
    """Require finite numbers of this shape, in which None is any length. A scalar is broadcast."""
    try:
        values = np.asarray(given)
        if values.dtype.kind not in "iuf":
            raise TypeError
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be {_described(shape)}, not {given!r:.60}.") from None
    if values.ndim == 0 and None not in shape:
        values = np.full([size or 0 for size in shape], values)
    if not values.size:
        raise ValueError(f"{name} must not be empty.")
    fits = all(size in (None, found) for size, found in zip(shape, values.shape, strict=False))
    if values.ndim != len(shape) or not fits:
        raise ValueError(f"{name} must be {_described(shape)}, not {_described(values.shape)}.")
    allowed = np.isfinite(values) & (values >= least) & (values <= most)
    for value in values[~allowed | (positive & (values <= 0))]:
        span = "above 0" if positive else f"at least {least:g}"
        span += f" and at most {most:g}" if most < math.inf else ""
        raise ValueError(
            f"{name} must be {span if np.isfinite(value) else 'finite'}, not {value:g}."
        )
    return values.astype(float)


def number(name: str, given: Any, *, most: float = math.inf, positive: bool = False) -> float:
    return float(numbers(name, given, most=most, positive=positive))


def counts(name: str, given: Any, shape: tuple[int | None, ...] = (), *, least: int = 0) -> Ints:
    values = numbers(name, given, shape, least=least, most=MOST_UNITS)
    for value in values[values != values.round()]:
        raise ValueError(f"{name} must be whole, not {value:g}.")
    return values.astype(np.int64)


def choice(name: str, given: Any, known: Any) -> str:
    if not isinstance(given, str) or given not in known:
        raise ValueError(f"{name} must be one of {', '.join(known)}, not {given!r}.")
    return given


def _described(shape: tuple[int | None, ...]) -> str:
    if len(shape) > 1:
        return f"a table of {' by '.join(map(str, shape))}"
    return f"a list of {shape[0] or 'numbers'}" if shape else "a number"

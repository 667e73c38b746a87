"""A result table, held by column and read by row."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Ints
from evaluators.blocks import blocks_of

Row = dict[str, Any]
Values = Sequence[Any] | NDArray[Any]

CHUNK = 10_000
_PLAIN_TYPES = frozenset({str, int, bool, type(None)})


class Rows(Sequence[Row]):
    """A list of dicts that share their keys. A missing value reads as None."""

    def __init__(self, columns: Mapping[str, Values] | None = None) -> None:
        self._columns = dict(columns or {})
        if len({len(values) for values in self._columns.values()}) > 1:
            raise ValueError("the columns of a table must be equally long")

    @classmethod
    def of(cls, rows: Sequence[Mapping[str, Any]]) -> "Rows":
        """Build from one mapping per row."""
        names = dict.fromkeys(name for row in rows for name in row)
        return cls({name: [row.get(name) for row in rows] for name in names})

    @property
    def columns(self) -> dict[str, Values]:
        """Each column's values, by name."""
        return dict(self._columns)

    def to_dataframe(self) -> Any:
        """The table as a pandas DataFrame, if pandas is installed."""
        import pandas

        return pandas.DataFrame(
            {name: plain_column(values) for name, values in self._columns.items()}
        )

    def chunks(self) -> Iterator[list[list[Any]]]:
        """Yield the columns in Python's own types, `CHUNK` rows at a time."""
        for rows in blocks_of(len(self), CHUNK):
            yield [plain_column(values[rows]) for values in self._columns.values()]

    def __len__(self) -> int:
        return len(next(iter(self._columns.values()), ()))

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> list[Row]: ...
    def __getitem__(self, index: int | slice) -> Row | list[Row]:
        if not isinstance(index, slice):
            position = range(len(self))[index]
            return self[position : position + 1][0]
        columns = [plain_column(values[index]) for values in self._columns.values()]
        return [dict(zip(self._columns, row, strict=True)) for row in zip(*columns, strict=True)]

    def __iter__(self) -> Iterator[Row]:
        for columns in self.chunks():
            for row in zip(*columns, strict=True):
                yield dict(zip(self._columns, row, strict=True))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"<{len(self)} rows of {', '.join(self._columns)}>"


class LazyColumn(Sequence[Any]):
    """Cells that are made when they are read: a million dicts or sentences are not kept."""

    def __init__(
        self,
        length: int,
        cells: Callable[[Ints], list[Any]],
        texts: Callable[[Ints], list[str]] | None = None,
    ) -> None:
        """`texts` gives the same cells as text, where that is quicker than to make them."""
        self._length = length
        self._cells = cells
        self.texts = texts

    def __len__(self) -> int:
        return self._length

    @overload
    def __getitem__(self, index: int) -> Any: ...
    @overload
    def __getitem__(self, index: slice) -> list[Any]: ...
    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return self._cells(np.arange(*index.indices(self._length)))
        return self._cells(np.array([range(self._length)[index]]))[0]

    def __iter__(self) -> Iterator[Any]:
        for rows in blocks_of(self._length, CHUNK):
            yield from self[rows]

    def __reduce__(self) -> tuple[type, tuple[list[Any]]]:
        return list, (list(self),)


def plain(value: Any) -> Any:
    """Convert a value to Python's own types, with None for a number that is not finite."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, Sequence) and not isinstance(value, str):
        return [plain(item) for item in value]
    return value


def plain_column(values: Values) -> list[Any]:
    """Apply `plain` to a whole column, quickly where it is an array of numbers."""
    if not isinstance(values, np.ndarray) or values.dtype == object:
        return [value if _is_plain(value) else plain(value) for value in values]
    if values.dtype.kind == "f" and not np.isfinite(values).all():
        values = np.where(np.isfinite(values), values, np.array(None))
    return list(values.tolist())


def _is_plain(value: object) -> bool:
    if type(value) is dict:
        return _PLAIN_TYPES.issuperset(map(type, value.values()))
    return type(value) in _PLAIN_TYPES

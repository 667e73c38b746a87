"""A result table, held by column and read by row."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

Row = dict[str, Any]
Values = Sequence[Any] | NDArray[Any]

_CHUNK = 10_000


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

        return pandas.DataFrame({name: _plain(values) for name, values in self._columns.items()})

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
        columns = [_plain(values[index]) for values in self._columns.values()]
        return [dict(zip(self._columns, row, strict=True)) for row in zip(*columns, strict=True)]

    def __iter__(self) -> Iterator[Row]:
        for first in range(0, len(self), _CHUNK):
            yield from self[first : first + _CHUNK]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"<{len(self)} rows of {', '.join(self._columns)}>"


def _plain(values: Values) -> list[Any]:
    """Python's own types, with None for NaN."""
    if not isinstance(values, np.ndarray):
        return list(values)
    if values.dtype.kind == "f" and np.isnan(values).any():
        values = np.where(np.isnan(values), np.array(None), values)
    return list(values.tolist())

"""Where the blocks of a portfolio live and are worked on."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeVar

from solvers.portfolio.problem import Block
from solvers.search.meter import Meter
from solvers.search.spread import Spreader

Argument = TypeVar("Argument")
Answer = TypeVar("Answer")

Task = Callable[[Block, Any, Argument], tuple[Any, Answer]]
"""From a block, what the last task kept beside it (at first None) and an argument, to what is
kept now and an answer. It changes none of its inputs, so lost work can be done again."""


class Workers(Protocol):
    def each(
        self, task: Task[Argument, Answer], arguments: Sequence[Argument], meter: Meter
    ) -> list[Answer]:
        """Run the task on every block with that block's argument. Only the answers travel back.

        If the meter runs out first, all blocks stay as they were.
        """


class LocalWorkers:
    """Threads of this process."""

    def __init__(self, blocks: Sequence[Block], threads: int) -> None:
        self._blocks, self._threads = blocks, threads
        self._kept: list[Any] = [None] * len(blocks)

    def each(
        self, task: Task[Argument, Answer], arguments: Sequence[Argument], meter: Meter
    ) -> list[Answer]:
        def run(block: int) -> tuple[Any, Answer]:
            meter.charge()
            return task(self._blocks[block], self._kept[block], arguments[block])

        done = list(Spreader(self._threads)(run, range(len(self._blocks))))
        self._kept = [kept for kept, _ in done]
        return [answer for _, answer in done]

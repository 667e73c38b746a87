"""The ordered map on threads."""

import threading
from itertools import count, islice

import pytest

from solvers.search.spread import AHEAD, Spreader


def test_one_slow_item_of_a_list_holds_up_no_other():
    last_is_done = threading.Event()

    def work(item):
        if item == 49:
            last_is_done.set()
        return item if item or last_is_done.wait(10) else None

    assert list(Spreader(2)(work, range(50))) == list(range(50))


def test_an_iterator_is_read_only_a_little_ahead():
    items = count()
    assert list(islice(Spreader(2)(abs, items), 5)) == [0, 1, 2, 3, 4]
    assert next(items) <= 5 + 2 * AHEAD


def test_a_failure_is_raised_after_the_calls_in_progress():
    has_started, finished = threading.Event(), []

    def work(item):
        if item == 0:
            has_started.wait(10)
            raise KeyError
        has_started.set()
        threading.Event().wait(0.2)
        finished.append(item)

    with pytest.raises(KeyError):
        list(Spreader(2)(work, [0, 1]))
    assert finished == [1]

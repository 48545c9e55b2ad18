"""Calls on several processes come back in order, whatever one of them does."""

import os
import signal
from functools import partial

import pytest

from energy import InputError
from runs.imaging import workers
from runs.imaging.workers import Call, Workers


def test_a_small_job_stays_in_this_process():
    with Workers(2) as pool:
        assert list(pool.results([Call(os.getpid, repr), "as it is"])) == [os.getpid(), "as it is"]
    with pytest.raises(InputError, match="workers"):
        Workers("0")


def test_a_call_that_raises_or_kills_its_process_takes_no_other_with_it(monkeypatch):
    monkeypatch.setattr(workers, "_WORTH_STARTING", -1)
    works = [partial(pow, 2, k) for k in range(12)]
    works[2] = partial(divmod, 1, 0)
    works[4] = partial(signal.raise_signal, signal.SIGKILL)
    works[11] = os.getpid
    with Workers(2) as pool:
        *results, pid = pool.results(Call(work, repr) for work in works)
    assert "was killed" in results.pop(4) and "ZeroDivisionError" in results.pop(2)
    assert results == [2**k for k in range(11) if k not in (2, 4)] and pid != os.getpid()


def test_only_a_few_calls_are_taken_ahead_of_their_results(monkeypatch):
    monkeypatch.setattr(workers, "_WORTH_STARTING", -1)
    numbers = iter(range(1000))
    with Workers(2) as pool:
        assert next(pool.results(Call(partial(abs, k), repr) for k in numbers)) == 0
    assert next(numbers) < 10

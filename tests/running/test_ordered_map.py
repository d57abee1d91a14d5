import multiprocessing
import os
import threading
import time
from concurrent.futures import Future
from types import SimpleNamespace

import psutil
import pytest
from joblib.externals.loky import BrokenProcessPool

from team_code.errors import InputError
from team_code.running import ordered_map as module
from team_code.running.ordered_map import Backlog, ordered_map


class AtOnce:
    def submit(self, job):
        future = Future()
        future.set_result(job())
        return future


@pytest.mark.parametrize("workers", [0, 2])
def test_results_keep_their_order_and_an_error_is_raised_at_its_place(workers):
    def slow_first(number):
        time.sleep(0.3 * (number == 0))
        if number == 7:
            raise InputError("seven")
        return number

    results = []
    with (
        pytest.raises(InputError, match="seven"),
        ordered_map(slow_first, range(20), workers, lambda _: 1) as pending,
    ):
        results.extend(result() for result in pending)
    assert results == list(range(7))


def test_it_stops_at_its_limit_and_goes_on_as_results_are_taken(monkeypatch):
    started = []

    def jobs():
        for number in range(20):
            started.append(number)
            yield lambda number=number: number

    monkeypatch.setattr(module, "MOST_AHEAD_BYTES", 5000)
    backlog = Backlog(AtOnce(), jobs(), 2, lambda _: 1000)
    backlog.top_up()
    assert len(started) == 5
    seen = [(future.result(), len(started)) for future in backlog]
    assert seen == [(number, min(number + 6, 20)) for number in range(20)]


def test_a_job_that_a_broken_pool_refuses_is_not_lost():
    class Breaking(AtOnce):
        def submit(self, job):
            if job() == 1:
                raise BrokenProcessPool
            return super().submit(job)

    backlog = Backlog(Breaking(), [lambda: 0, lambda: 1], 2, lambda _: 1)
    backlog.top_up()
    assert [type(future.exception()) for future in backlog] == [type(None), BrokenProcessPool]


def test_ctrl_c_does_not_wait_for_the_work_under_way():
    def work(seconds):
        time.sleep(seconds)
        return os.getpid()

    started = time.monotonic()
    with pytest.raises(KeyboardInterrupt), ordered_map(work, [0, 300, 300], 1, lambda _: 1) as pending:
        worker = psutil.Process(next(pending)())
        raise KeyboardInterrupt
    assert not worker.is_running() and time.monotonic() - started < 200


def test_a_daemon_does_the_work_itself(monkeypatch):
    monkeypatch.setattr(multiprocessing, "current_process", lambda: SimpleNamespace(daemon=True))
    with ordered_map(lambda _: os.getpid(), range(3), 2, lambda _: 1) as pending:
        assert [result() for result in pending] == [os.getpid()] * 3


class Unloadable:
    def __reduce__(self):
        return int, ("not a number",)


@pytest.mark.parametrize(
    ("item", "cause"), [(threading.Lock(), "cannot pickle"), (Unloadable(), "not a number")]
)
def test_what_cannot_be_sent_to_a_worker_is_not_put_down_to_memory(item, cause):
    with (
        pytest.raises(InputError, match=f"cannot be sent.*{cause}"),
        ordered_map(repr, [item], 1, len) as pending,
    ):
        next(pending)()


def test_closing_waits_until_the_pool_has_passed_on_every_job():
    queued = Future()
    backlog = Backlog(SimpleNamespace(submit=lambda job: queued), [int], 1, lambda _: 1)
    backlog.top_up()
    threading.Timer(0.05, queued.set_running_or_notify_cancel).start()
    backlog.close()
    assert queued.running()

"""A map over worker processes that keeps the order of its items, and runs only so far ahead of its reader.

The workers are joblib's loky workers. Those never run the caller's script again, whatever the start method,
and they load torch only if the function needs it.
"""

import multiprocessing
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial
from pickle import PicklingError
from typing import Generic, TypeVar

from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor
from joblib.externals.loky.process_executor import TerminatedWorkerError

from team_code.errors import InputError
from team_code.running.workers import ONE_THREAD, start_worker

Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_AHEAD_BYTES = 64 * 2**20
IDLE_SECONDS = 60


@contextmanager
def ordered_map(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    workers: int,
    bytes_of: Callable[[Result], int],
) -> Iterator[Iterator[Callable[[], Result]]]:
    """Start applying a function to items. The workers end with the `with` block, finished or not.

    Args:
        function: What to apply. It is pickled with each item.
        items: They are taken only as there is room for their results, and by any thread.
        workers: How many processes to start. With none, each result is computed when it is called for.
        bytes_of: About how much memory a result takes.

    Yields:
        For each item in order, a function that gives its result and waits if need be. Any thread may call it.

    Raises:
        InputError: If a worker is killed or crashes.
    """
    jobs = (partial(function, item) for item in items)
    # A worker of the caller's own pool may start no processes.
    if not workers or multiprocessing.current_process().daemon:
        # Some of the libraries that read files, such as PDFium, allow only one thread at a time.
        lock = threading.Lock()
        yield (partial(locked, lock, job) for job in jobs)
        return
    pool = ProcessPoolExecutor(
        workers, timeout=IDLE_SECONDS, initializer=start_worker, initargs=(os.getpid(),), env=ONE_THREAD
    )
    backlog = Backlog(pool, jobs, 2 * workers, bytes_of)
    try:
        backlog.top_up()
        yield (future.result for future in backlog)
    except (BrokenProcessPool, PicklingError) as error:
        if error.__cause__ and not isinstance(error, TerminatedWorkerError):
            cause = str(error.__cause__).strip('"\n').splitlines()[-1]
            raise InputError(
                f"the method cannot be sent to the processes that read records ({cause}). "
                "Set LOKY_MAX_CPU_COUNT=1 to use no such processes."
            ) from error
        raise InputError(
            "a process that reads records was killed or crashed, most often for lack of memory. "
            "Free some, or set LOKY_MAX_CPU_COUNT=1 to use no such processes."
        ) from error
    finally:
        backlog.close()
        # After Ctrl-C or an error, the batches under way are of no use, and one of pages takes many seconds.
        pool.shutdown(kill_workers=backlog.unfinished > 0)


def locked(lock: threading.Lock, job: Callable[[], Result]) -> Result:
    with lock:
        return job()


class Backlog(Generic[Result]):
    """Keeps the workers busy until the results that nobody has taken yet fill `MOST_AHEAD_BYTES`.

    joblib's `Parallel` has no such limit, and would hold a whole folder in memory behind a slow network.
    """

    def __init__(
        self,
        pool: ProcessPoolExecutor,
        jobs: Iterable[Callable[[], Result]],
        most_running: int,
        bytes_of: Callable[[Result], int],
    ) -> None:
        self.pool, self.jobs, self.most_running, self.bytes_of = pool, iter(jobs), most_running, bytes_of
        self.futures: deque[Future[Result]] = deque()
        self.largest = 0  # The bytes of the largest result so far.
        self.unfinished = 0  # Jobs under way, whether or not their futures have been taken.
        self.newest: Future[Result] | None = None
        self.lock = threading.RLock()

    def __iter__(self) -> Iterator[Future[Result]]:
        while self.futures:
            yield self.take()

    def take(self) -> Future[Result]:
        with self.lock:
            future = self.futures.popleft()
            self.top_up()
            return future

    def top_up(self) -> None:
        with self.lock:
            while self.has_room() and (job := next(self.jobs, None)):
                try:
                    future = self.pool.submit(job)
                except BrokenProcessPool as error:  # Raised in a callback, it would only lose the job.
                    future = Future()
                    future.set_exception(error)
                self.futures.append(future)
                self.unfinished, self.newest = self.unfinished + 1, future
                future.add_done_callback(self.finished)

    def close(self) -> None:
        with self.lock:
            self.jobs = iter(())
        # loky's own thread crashes if its workers are killed while it has yet to pass a job on to them.
        while self.newest and not (self.newest.running() or self.newest.done()):
            time.sleep(0.001)

    def has_room(self) -> bool:
        if len(self.futures) < self.most_running:
            return True
        running = sum(not future.done() for future in self.futures)
        return running < self.most_running and len(self.futures) * self.largest < MOST_AHEAD_BYTES

    def finished(self, future: Future[Result]) -> None:
        with self.lock:
            self.unfinished -= 1
            if future.exception() is None:
                self.largest = max(self.largest, self.bytes_of(future.result()))
                self.top_up()

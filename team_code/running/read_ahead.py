"""Worker processes that read and prepare batches of records ahead of the process that uses them.

They are joblib's loky workers. Those never run the caller's script again, whatever the start method, and
they load torch only if the preparer needs it.
"""

import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial

from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

from team_code.errors import InputError
from team_code.records.folders.entry import Entry
from team_code.records.reader import ReadOptions
from team_code.running.allocator import keep_freed_memory
from team_code.running.preparing import Prepared, Preparer, prepare_entries
from team_code.running.workers import end_with_parent

# Calling one gives a prepared batch, and waits for it if necessary. Any thread may call it.
Pending = Callable[[], list[Prepared]]

MOST_AHEAD_BYTES = 64 * 2**20
IDLE_SECONDS = 60
ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}


@contextmanager
def read_ahead(
    preparer: Preparer, batches: Sequence[Sequence[Entry]], reading: ReadOptions, workers: int
) -> Iterator[Iterator[Pending]]:
    """Start preparing, and yield the batches in order. With no workers, each is prepared when called for."""
    jobs = [partial(prepare_entries, preparer, batch, reading) for batch in batches]
    if not workers:
        # Some of the libraries that read files, such as PDFium, allow only one thread at a time.
        lock = threading.Lock()
        yield (partial(locked, lock, job) for job in jobs)
        return
    with ProcessPoolExecutor(
        workers, timeout=IDLE_SECONDS, initializer=start_worker, initargs=(os.getpid(),), env=ONE_THREAD
    ) as pool:
        backlog = Backlog(pool, jobs, 2 * workers)
        try:
            backlog.top_up()
            yield (backlog.take().result for _ in jobs)
        except BrokenProcessPool as error:
            raise InputError(
                "a process that prepares records was killed or crashed, most often for lack of memory. "
                "Free some, or set LOKY_MAX_CPU_COUNT=1 to use no such processes."
            ) from error
        finally:
            backlog.close()


def locked(lock: threading.Lock, job: Pending) -> list[Prepared]:
    with lock:
        return job()


def start_worker(parent: int) -> None:
    """Make a worker leave Ctrl-C to its parent, and end if the parent is killed."""
    keep_freed_memory()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    end_with_parent(parent)


class Backlog:
    """Keeps the workers busy until the batches that nobody has taken yet fill `MOST_AHEAD_BYTES`.

    joblib's `Parallel` has no such limit, and would hold a whole folder in memory behind a slow network.
    """

    def __init__(self, pool: ProcessPoolExecutor, jobs: Sequence[Pending], most_running: int) -> None:
        self.pool, self.jobs, self.most_running = pool, deque(jobs), most_running
        self.futures: deque[Future[list[Prepared]]] = deque()
        self.largest = 0  # The bytes of the largest batch so far.
        self.lock = threading.RLock()

    def take(self) -> Future[list[Prepared]]:
        with self.lock:
            future = self.futures.popleft()
            self.top_up()
            return future

    def top_up(self) -> None:
        with self.lock:
            while self.jobs and self.has_room():
                future = self.pool.submit(self.jobs.popleft())
                self.futures.append(future)
                future.add_done_callback(self.finished)

    def close(self) -> None:
        with self.lock:
            self.jobs.clear()

    def has_room(self) -> bool:
        if len(self.futures) < self.most_running:
            return True
        running = sum(not future.done() for future in self.futures)
        return running < self.most_running and len(self.futures) * self.largest < MOST_AHEAD_BYTES

    def finished(self, future: Future[list[Prepared]]) -> None:
        if future.exception() is None:
            size = sum(array.nbytes for prepared in future.result() for array in prepared.arrays.values())
            self.largest = max(self.largest, size)
            self.top_up()

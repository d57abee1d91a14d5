"""The process that holds the model and opens the files, one job at a time.

A damaged file can crash or hang a decoder that is written in C. Then only this process is lost, and the
server starts a new one.
"""

import asyncio
import multiprocessing
import os
import signal
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar

from team_code.errors import InputError, log
from team_code.web import limits

State = TypeVar("State")
Result = TypeVar("Result")
Arguments = ParamSpec("Arguments")


class Worker(Generic[State]):
    """`prepare` runs once in the process, and each job gets its result as the first argument."""

    def __init__(self, prepare: Callable[[], State]) -> None:
        self._prepare = prepare
        self._queue = ThreadPoolExecutor(1)
        self._is_closed = False

    def __enter__(self) -> "Worker[State]":
        self._start()
        return self

    def __exit__(self, *_: object) -> None:
        self._is_closed = True
        self._process.kill()
        self._queue.shutdown(cancel_futures=True)
        self._process.kill()  # The last job may have been starting a new one.
        self._process.join()

    async def run(
        self,
        job: Callable[Concatenate[State, Arguments], Result],
        *arguments: Arguments.args,
        **named: Arguments.kwargs,
    ) -> Result:
        """Whatever goes wrong, in the job or with the process, is raised as an InputError."""
        return await asyncio.wrap_future(self._queue.submit(self._exchange, job, arguments, named))

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, other_end = context.Pipe()
        process = context.Process(target=work, args=(other_end, self._prepare), daemon=True)
        process.start()
        self._process = process
        other_end.close()
        try:
            self._answer()
        except EOFError:
            raise InputError("the process that loads the model ended. Run `twelvelead doctor`.") from None

    def _exchange(self, *job: object) -> Any:
        if self._is_closed:
            raise InputError("was not read, because the server is stopping.")
        if not self._process.is_alive():
            log.warning("the reading process had ended, and is started again")
            self._start()
        try:
            self._pipe.send(job)
            if self._pipe.poll(limits.MOST_JOB_SECONDS):
                return self._answer()
            cause = f"took over the limit of {limits.MOST_JOB_SECONDS:g} s. Use `twelvelead classify`."
        except (EOFError, OSError):
            cause = "crashed the reader. It may be damaged, or too large for the memory. Export it again."
        self._process.kill()
        self._process.join()
        raise InputError(cause)

    def _answer(self) -> Any:
        answer = self._pipe.recv()
        if isinstance(answer, InputError):
            raise answer
        return answer


def work(pipe: Any, prepare: Callable[[], object]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the server, which ends this process.
    state = attempt(prepare)
    if isinstance(state, InputError):
        pipe.send(state)
        return
    silence_output()
    pipe.send(None)
    while True:  # Once the server has gone, the pipe raises and the process ends.
        job, arguments, named = pipe.recv()
        pipe.send(attempt(job, state, *arguments, **named))


def attempt(job: Callable[..., Result], *arguments: object, **named: object) -> Result | InputError:
    """The result, or the error in its place."""
    try:
        return job(*arguments, **named)
    except InputError as error:
        return InputError(error.message)
    except Exception as error:  # noqa: BLE001 - one odd file must not lose the others.
        return InputError(f"could not be read ({type(error).__name__}: {error}).")


def silence_output() -> None:
    """Discard the worker's output, since readers and C libraries may print parts of a patient's file."""
    with open(os.devnull, "wb") as nowhere:
        for descriptor in (1, 2):
            os.dup2(nowhere.fileno(), descriptor)

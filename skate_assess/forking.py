"""Independent jobs in forked copies of this process, which need no imports and no inputs sent."""

import os
import pickle
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import BinaryIO, NoReturn, cast

from threadpoolctl import threadpool_limits

_MOST_COPIES = 3  # each needs working memory of its own
_TICKET = 2  # bytes in a job's number


def in_parallel[T](jobs: Sequence[Callable[[], T]]) -> list[T]:
    """The result of each job, as if they had run in turn.

    The first runs in this process. Any other may run in a copy, so its changes to objects may be
    lost. A job that fails there runs again here, where its error is raised.
    """
    with threadpool_limits(1), _queue(range(1, len(jobs))) as claims:
        copies: list[tuple[int, BinaryIO]] = []
        try:
            with suppress(OSError):  # no memory for another process
                copies.extend(_fork(jobs, claims) for _ in range(_copies_for(len(jobs))))
            done = {i: job() for i, job in enumerate(jobs[:1])}
            done |= {i: jobs[i]() for i in claims}
            for _, pipe in copies:
                done |= _received(pipe)
        finally:
            list(claims)  # so that the copies start nothing more
            for _, pipe in copies:
                pipe.close()
            for pid, _ in copies:
                with suppress(ChildProcessError):
                    os.waitpid(pid, 0)
        return [done[i] if i in done else job() for i, job in enumerate(jobs)]


def side_by_side[A, B](first: Callable[[], A], second: Callable[[], B]) -> tuple[A, B]:
    """`in_parallel` for two jobs whose results differ in type."""
    jobs: list[Callable[[], object]] = [first, second]
    return cast("tuple[A, B]", tuple(in_parallel(jobs)))


def _copies_for(jobs: int) -> int:
    """None where forking is unsafe: off Linux, or beside other threads, as in a notebook."""
    if sys.platform != "linux" or threading.active_count() > 1:
        return 0
    cores = len(os.sched_getaffinity(0))
    # With one process more than cores, the system evens out jobs of unequal length.
    return min(jobs - 1, cores, _MOST_COPIES) if cores > 1 else 0


@contextmanager
def _queue(numbers: range) -> Iterator[Iterator[int]]:
    """An iterator that gives each number to only one of the processes that share it."""
    source, sink = os.pipe()
    with open(sink, "wb") as tickets:
        tickets.write(b"".join(number.to_bytes(_TICKET) for number in numbers))
    with open(source, "rb", buffering=0) as tickets_left:
        yield map(int.from_bytes, iter(lambda: tickets_left.read(_TICKET), b""))


def _fork[T](jobs: Sequence[Callable[[], T]], claims: Iterator[int]) -> tuple[int, BinaryIO]:
    source, sink = os.pipe()
    with warnings.catch_warnings():
        # Python counts the idle threads of numerical libraries, which allow for a fork.
        warnings.simplefilter("ignore", DeprecationWarning)
        pid = os.fork()
    if not pid:
        os.close(source)
        _work(jobs, claims, sink)
    os.close(sink)
    return pid, open(source, "rb")


def _work[T](jobs: Sequence[Callable[[], T]], claims: Iterator[int], sink: int) -> NoReturn:
    try:
        with warnings.catch_warnings(record=True) as caught:
            done = {i: jobs[i]() for i in claims}
        said = [(w.message, w.category, w.filename, w.lineno) for w in caught]
        with open(sink, "wb") as pipe:
            pickle.dump((done, said), pipe, pickle.HIGHEST_PROTOCOL)
    finally:
        os._exit(0)  # the caller's own clean-up is not for its copy to do


def _received[T](pipe: BinaryIO) -> dict[int, T]:
    try:
        done, said = pickle.load(pipe)
    except (EOFError, pickle.UnpicklingError):
        return {}
    for warning in said:
        warnings.warn_explicit(*warning)
    return dict(done)

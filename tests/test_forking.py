"""Jobs give the same results, warnings and errors in forked copies as they would in turn."""

import os
import signal
import sys
import threading
import time
import warnings
from functools import partial

import pytest

from skate_assess import forking
from skate_assess.forking import in_parallel
from skate_assess.report.document import Paragraph
from skate_assess.report.parts import Parts

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="forks only on Linux")


@pytest.fixture
def elsewhere(monkeypatch, tmp_path):
    """Run a job that a copy is sure to take, since this process waits until it has begun."""
    monkeypatch.setattr(forking, "_copies_for", lambda jobs: 1)
    begun = tmp_path / "begun"

    def wait():
        while not begun.exists():
            time.sleep(0.005)

    return lambda job: in_parallel([wait, lambda: begun.touch() or job()])[1]


@pytest.mark.parametrize("copies", [0, 1, 3])
@pytest.mark.parametrize("count", [0, 1, 300])
def test_each_job_runs_once_and_results_keep_their_order(copies, count, monkeypatch, tmp_path):
    def job(number):
        (tmp_path / str(number)).touch(exist_ok=False)
        return number**2

    monkeypatch.setattr(forking, "_copies_for", lambda jobs: copies)
    assert in_parallel([partial(job, n) for n in range(count)]) == [n**2 for n in range(count)]


def test_a_copy_returns_large_results_and_is_gone_afterwards(elsewhere):
    pid, large = elsewhere(lambda: (os.getpid(), bytes(10**7)))
    assert pid != os.getpid()
    assert len(large) == 10**7
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)


def test_a_copys_warning_and_error_reach_the_caller(elsewhere):
    with pytest.warns(UserWarning, match="take care"):
        elsewhere(lambda: warnings.warn("take care", stacklevel=1))
    with pytest.raises(ZeroDivisionError):
        elsewhere(lambda: 1 / 0)


def test_the_job_of_a_copy_that_is_killed_is_done_here(elsewhere):
    here = os.getpid()
    assert elsewhere(lambda: os.getpid() == here or os.kill(os.getpid(), signal.SIGKILL)) is True


def test_nothing_is_forked_beside_another_thread(monkeypatch):
    monkeypatch.setattr(os, "fork", lambda: pytest.fail("forked"))
    stop = threading.Event()
    threading.Thread(target=stop.wait).start()
    try:
        assert in_parallel([int, int, int]) == [0, 0, 0]
    finally:
        stop.set()


def test_chapters_made_in_copies_keep_their_order_and_their_gaps(monkeypatch):
    def chapter(number):
        time.sleep(0.01)
        yield Paragraph(str(number))
        if number % 2:
            raise ValueError(number)

    monkeypatch.setattr(forking, "_copies_for", lambda jobs: 2)
    forked, in_turn = Parts(["earlier"]), Parts(["earlier"])
    blocks = forked.chapters({f"Chapter {n}": chapter(n) for n in range(8)})
    assert blocks == in_turn.attempt_each({f"Chapter {n}": chapter(n) for n in range(8)})
    assert forked.gaps == in_turn.gaps
    assert len(forked.gaps) == 5

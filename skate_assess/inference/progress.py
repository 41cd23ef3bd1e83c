"""How far sampling has come, and the time left."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

QUIET_SECONDS = 20
"""Between lines, where there is no terminal to draw a bar on."""


def time_left(done: int, total: int, seconds: float) -> str:
    """The share done, and the time left if the draws to come take as long as those so far."""
    if not done:
        return "starting"
    left = seconds * (total - done) / done
    amount = f"{left:.0f} s" if left < 90 else f"{left / 60:.0f} min"
    return f"{100 * done // total}% of the draws, about {amount} left"


@contextmanager
def showing_progress(total: int, shown: bool) -> Iterator[Callable[[int], None]]:
    """Yields a function that any thread may tell of new draws, of ``total`` in all."""
    console, lock = Console(stderr=True), threading.Lock()
    drawn = shown and (console.is_terminal or console.is_jupyter)
    columns = BarColumn(), TextColumn("{task.description}")
    bar = Progress(*columns, console=console, transient=True, disable=not drawn)
    task, done = bar.add_task("starting", total=total), 0
    began = said = time.monotonic()

    def advance(draws: int) -> None:
        nonlocal done, said
        with lock:
            done, now = done + draws, time.monotonic()
            words = time_left(done, total, now - began)
            bar.update(task, completed=done, description=words)
            if shown and not drawn and now - said >= QUIET_SECONDS and done < total:
                print(f"Sampling: {words}", file=sys.stderr, flush=True)
                said = now

    if drawn:
        bar.start()
    try:
        yield advance
    finally:
        if drawn:
            bar.stop()

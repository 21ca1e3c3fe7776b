"""Sharing short tasks among threads."""

import os
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor


def run_all(
    run: Callable[[int], None],
    tasks: Iterable[int],
    *,
    threads: int,
    report: Callable[[int], None] | None = None,
) -> None:
    """Run each task once. The calling thread does its share, and reports those tasks, in order.

    A caller that only waited, as in `Executor.map`, would take a core from the workers each time
    it woke.
    """
    waiting = deque(tasks)

    def work(report: Callable[[int], None] | None) -> None:
        while True:
            try:
                task = waiting.popleft()
            except IndexError:
                return
            run(task)
            if report:
                report(task)

    workers = min(threads, len(waiting), os.cpu_count() or 1) if threads > 1 else 1
    if workers <= 1:
        work(report)
        return
    with ThreadPoolExecutor(workers - 1) as pool:
        try:
            others = [pool.submit(work, None) for _ in range(workers - 1)]
            work(report)
        finally:
            # After Ctrl-C, this stops the others at the end of their tasks.
            waiting.clear()
    for other in others:
        other.result()

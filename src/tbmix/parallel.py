"""Using the cores: compiled kernels, and independent tasks in threads or on any executor."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any

import numba
from tqdm import tqdm


def cores() -> int:
    """The cores that this process may use, which on a shared machine is not all of them."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def compiled(function: Callable) -> Callable:
    """Compile a function, so that it is fast and lets other threads run."""
    try:
        return numba.njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:  # no folder can be written to, so each process compiles for itself
        return numba.njit(function, nogil=True, error_model="numpy")


def each(
    work: Callable[[Any], Any],
    items: Iterable[Any],
    executor: Executor | None = None,
    *,
    unit: str = "task",
    progress: bool = False,
) -> list[Any]:
    """`work` on each item, in order. Threads are the default: samplers and kernels free the GIL."""
    with ExitStack() as stack:
        pool = executor or ThreadPoolExecutor(cores())
        if executor is None:
            stack.callback(pool.shutdown, wait=False)
        futures = []
        for item in items:
            futures.append(pool.submit(work, item))
            stack.callback(futures[-1].cancel)  # an error or Ctrl-C drops the work not yet begun
        bar = stack.enter_context(tqdm(futures, unit=unit, disable=not progress))
        return [future.result() for future in bar]

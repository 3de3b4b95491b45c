"""Compiling loops, and running them on blocks of rows in threads.

Loops release the GIL and run in plain threads. Numba's own parallel loops are avoided: its
thread pools abort the process after a fork, or when two threads enter them at once.
"""

import functools
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import joblib
import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Loop = TypeVar("Loop", bound=Callable[..., Any])

# A block of this many numbers and its temporaries stay in the processor's cache.
_BLOCK_SIZE = 2**16


def compiled(loop: Loop) -> Loop:
    """Compile a loop on first use, and keep the code on disk where that is possible."""
    # Reordering lets sums use vector instructions; NaN and infinity keep their meaning.
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc"}}
    options["no_cfunc_wrapper"] = True  # No loop is called from C.
    try:
        return cast("Loop", numba.njit(cache=True, **options)(loop))
    except RuntimeError:  # Neither the installation nor the home folder is writable.
        return cast("Loop", numba.njit(**options)(loop))


@contextmanager
def on_compiling(notify: Callable[[bool], None]) -> Iterator[None]:
    """Call ``notify`` once, before a loop is compiled, with whether its code will be cached.

    Loading code from the cache does not count.
    """

    class Listener(event.Listener):
        is_first = True

        def on_start(self, started: Any) -> None:
            if self.is_first:
                self.is_first = False
                notify(started.data["dispatcher"].stats.cache_path is not None)

        def on_end(self, ended: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


@functools.cache
def _machine() -> tuple[int, Any]:
    return joblib.cpu_count(), ThreadpoolController().select(user_api="openmp")


def thread_count() -> int:
    """The lowest of the core count, NUMBA_NUM_THREADS, and OpenMP's or threadpoolctl's limit."""
    cores, pools = _machine()
    limits = [pool["num_threads"] for pool in pools.info()]
    # A loaded OpenMP has read this variable already, and may have been told otherwise since.
    if not limits and (given := os.environ.get("OMP_NUM_THREADS", "")).isdecimal():
        limits = [max(int(given), 1)]
    # Not get_num_threads, which would start Numba's pool and fix how processes are started.
    return int(min(cores, vars(numba.config)["NUMBA_NUM_THREADS"], *limits))


def map_blocks(
    function: Callable[[slice], Array], n_rows: int, row_size: int, least: int = 8
) -> Array:
    """Stack ``function(rows)`` over consecutive slices of ``range(n_rows)``."""
    step = max(least, _BLOCK_SIZE // row_size)
    if n_rows <= 2 * step:
        return function(slice(0, n_rows))
    first = function(slice(0, 1))
    result = np.empty((n_rows, *first.shape[1:]))
    result[:1] = first
    starts = iter(range(1, n_rows, step))

    def work() -> None:
        for start in starts:
            rows = slice(start, min(start + step, n_rows))
            result[rows] = function(rows)

    n_helpers = thread_count() - 1
    with ThreadPoolExecutor(max(n_helpers, 1)) as pool:
        helpers = [pool.submit(work) for _ in range(n_helpers)]
        work()
        for helper in helpers:
            helper.result()
    return result


def row_blocks(n_rows: int, n_columns: int) -> list[slice]:
    """Slices that cut a matrix, too large to build whole, into blocks of at most 32 MB."""
    step = min(max(1, 2**22 // n_columns), 1024)
    return [slice(start, start + step) for start in range(0, n_rows, step)]

import os
import subprocess
import sys
import threading

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from skfda_density._numerics import _runtime, map_blocks, row_blocks
from skfda_density.outliers import TreeDistanceOutlierDetector  # noqa: F401  Loads OpenMP.


def test_blocks_come_back_in_order():
    values = np.arange(9000.0).reshape(-1, 3)
    assert np.array_equal(map_blocks(lambda rows: 2 * values[rows], 3000, 2**12), 2 * values)
    assert np.array_equal(np.vstack([values[rows] for rows in row_blocks(3000, 10**5)]), values)


def test_an_error_in_any_block_reaches_the_caller():
    def fail_late(rows):
        if rows.stop == 3000:
            raise ValueError("the last block")
        return np.zeros(rows.stop - rows.start)

    with pytest.raises(ValueError, match="the last block"):
        map_blocks(fail_late, 3000, 2**12)


def test_a_limit_of_one_thread_keeps_the_work_in_the_callers():
    def thread(rows):
        np.linalg.eigh(np.eye(100))  # Releases the GIL, so that a helper would get its turn.
        return np.full(rows.stop - rows.start, threading.current_thread() is caller)

    caller = threading.current_thread()
    with threadpool_limits(1):
        assert _runtime.thread_count() == 1
        assert map_blocks(thread, 1000, 2**12).all()


@pytest.mark.parametrize("variable", ["NUMBA_NUM_THREADS", "OMP_NUM_THREADS"])
def test_thread_limits_in_the_environment_are_respected(variable):
    code = "from skfda_density._numerics._runtime import thread_count; print(thread_count())"
    environment = os.environ | {variable: "1"}
    assert subprocess.check_output([sys.executable, "-c", code], env=environment).strip() == b"1"


def test_work_in_blocks_leaves_numbas_pool_and_the_start_of_processes_to_the_user():
    code = """
import multiprocessing, numba, numpy as np, pytest
from skfda_density._numerics import map_blocks
map_blocks(lambda rows: np.zeros(rows.stop - rows.start), 3000, 2**12)
multiprocessing.set_start_method("spawn")
pytest.raises(ValueError, numba.threading_layer)
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_loop_compiles_where_its_code_cannot_be_cached():
    # Numba finds no place for the cache of a function without a file, as in a read-only install.
    scope = {}
    exec("def double(x): return 2 * x", scope)
    assert _runtime.compiled(scope["double"])(21) == 42

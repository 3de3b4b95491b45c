"""Running tasks on Dask, which is imported only then."""

import contextlib
import sys
from collections.abc import Sequence
from typing import Any


def compute_parts(tasks: Sequence[Any], label: str, *, progress: bool) -> tuple[Any, ...]:
    """The results of delayed tasks on the current scheduler, behind a bar if asked."""
    import dask
    from tqdm.dask import TqdmCallback

    if progress and dask.config.get("scheduler", None) == "dask.distributed":
        import distributed

        tasks = dask.base.persist(*tasks)
        # Standard output may be a pipe that carries the results.
        with contextlib.redirect_stdout(sys.stderr):
            distributed.progress(*tasks, notebook=False)
    with TqdmCallback(desc=label, leave=False) if progress else contextlib.nullcontext():
        return tuple(dask.base.compute(*tasks))


def merged_in_pairs(tasks: list[Any], merge: Any) -> Any:
    """One task that merges all, in a tree: a result is freed once its neighbour is ready."""
    while len(tasks) > 1:
        merged = [merge(one, other) for one, other in zip(tasks[::2], tasks[1::2], strict=False)]
        tasks = merged + tasks[2 * len(merged) :]
    return tasks[0]

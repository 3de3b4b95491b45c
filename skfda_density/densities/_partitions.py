"""Work on the parts of a table: at once if it is in memory, and otherwise on Dask's scheduler."""

import contextlib
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, Self

from .._core import is_dask, tracked


class Partitions(NamedTuple):
    """The parts of a table, or what a function makes of each.

    Attributes:
        parts: The values themselves, or Dask's delayed ones.
        on_dask: Whether functions run on Dask's current scheduler, once a result is asked for.
        progress: Whether a bar shows meanwhile.
    """

    parts: Sequence[Any]
    on_dask: bool = False
    progress: bool = False

    @classmethod
    def of(cls, table: Any, *, progress: bool) -> Self:
        """The partitions of a Dask table. Anything else is a single part."""
        return cls(table.to_delayed() if is_dask(table) else [table], is_dask(table), progress)

    def map(self, function: Callable[..., Any], *more: Iterable[Any], label: str = "") -> Self:
        """Apply a function to each part, and to its item of any ``more`` arguments."""
        parts = tracked(self.parts, label, show=self.progress and bool(label) and not self.on_dask)
        if self.on_dask:
            from dask.delayed import delayed

            function = delayed(function, traverse=False)
            parts = [delayed(part, traverse=False) for part in parts]
        return self._replace(parts=list(map(function, parts, *more)))

    def reduce(self, merge: Callable[[Any, Any], Any], label: str) -> Any:
        """Merge all parts, in a tree: a part is freed once its neighbour is ready."""
        level = self
        while len(parts := level.parts) > 1:
            merged = self._replace(parts=parts[:-1:2]).map(merge, parts[1::2]).parts
            level = self._replace(parts=[*merged, *parts[2 * len(merged) :]])
        return level.compute(label)[0]

    def run(self, function: Callable[[Any], Any], items: Sequence[Any], label: str) -> list[Any]:
        """Apply a function to other items, where the parts are worked on."""
        return self._replace(parts=items).map(function, label=label).compute(label)

    def compute(self, label: str) -> list[Any]:
        """The value of each part. The ``label`` is that of the progress bar."""
        if not self.on_dask:
            return list(self.parts)
        import dask
        from tqdm.dask import TqdmCallback

        tasks = self.parts
        if self.progress and dask.config.get("scheduler", None) == "dask.distributed":
            import distributed

            tasks = dask.base.persist(*tasks)
            # Standard output may be a pipe that carries the results.
            with contextlib.redirect_stdout(sys.stderr):
                distributed.progress(*tasks, notebook=False)
        with TqdmCallback(desc=label, leave=False) if self.progress else contextlib.nullcontext():
            return list(dask.base.compute(*tasks))

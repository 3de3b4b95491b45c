"""The files that a path stands for: itself, those in a folder, or those that fit a pattern."""

import glob
import os
import re
from collections.abc import Sequence
from fnmatch import fnmatch
from pathlib import Path
from urllib.parse import unquote

from ..._core import PathLike, listing, natural_key, warn

Paths = PathLike | Sequence[PathLike]

# What lies beside the data in a folder.
_NO_TABLE = re.compile(
    r"(?i)^(readme|licen[cs]e)|\.(md|pdf|png|svg|jpe?g|docx?|html?|ini|json|py|(db|sqlite).*)$"
)
# Hidden files, the locks of open workbooks, and the marks that Spark leaves.
_HIDDEN = re.compile(r"\.|~\$|_SUCCESS$")
# A year, perhaps with its month, day and time.
_DATE = re.compile(r"[-_. ]*(?<!\d)(19|20)\d\d([-_.T ]?\d\d){0,5}(?!\d)")


def path_labels(file: PathLike) -> dict[str, str]:
    """What a path says of all rows in its file: folders such as site=a, its folder, and its name.

    The name is without suffixes and dates, so that a station's files of all months share it.
    """
    path = Path(os.path.abspath(file))
    keyed = dict(part.split("=", 1) for part in path.parent.parts if "=" in part[1:])
    stem = re.sub(r"(\.[a-z]\w{1,6})?(\.(gz|bz2|xz|zip))?$", "", path.name, flags=re.IGNORECASE)
    labels = {key: unquote(label) for key, label in keyed.items()}
    return labels | {"folder": path.parent.name, "file": _DATE.sub("", stem).strip("-_. ") or "-"}


def files_of(paths: Paths) -> list[PathLike]:
    """Each file once. Those of a folder or pattern are sorted, with 9 before 10."""
    given = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not given:
        raise ValueError("The list of files is empty.")
    files = [file for path in given for file in _expanded(path)]
    return list({os.path.abspath(file): file for file in files}.values())


def is_input(paths: Sequence[PathLike], file: PathLike) -> bool:
    """Whether a file, once it exists, is among those that these paths stand for."""
    target = Path(file).expanduser().resolve()
    is_table = not (_HIDDEN.match(target.name) or _NO_TABLE.search(target.name))
    for place in (Path(path).expanduser().resolve() for path in paths):
        deep = "**" in place.parts and fnmatch(str(target), str(place).replace("**/", ""))
        if place == target or deep or target.match(str(place)):
            return True
        if is_table and place in (target.parents if parquet_files(place) else [target.parent]):
            return True
    return False


def parquet_files(path: PathLike) -> list[Path]:
    """The files of a folder that is a Parquet data set, or none for any other path."""
    if not (folder := Path(path).expanduser()).is_dir():
        return []
    import pyarrow.dataset

    # With a schema, the files are only listed. Each is opened later, and may have other columns.
    found = map(Path, pyarrow.dataset.dataset(folder, pyarrow.schema([])).files)
    files = [file for file in found if not _NO_TABLE.search(file.name)]
    return (
        files if all(file.suffix.lower() in (".parquet", ".parq", ".pq") for file in files) else []
    )


def _expanded(path: PathLike) -> Sequence[PathLike]:
    place = Path(path).expanduser()
    found = parquet_files(place)
    if place.is_dir() and not found:
        entries = [entry for entry in place.iterdir() if not _HIDDEN.match(entry.name)]
        found = [entry for entry in entries if not (entry.is_dir() or _NO_TABLE.search(entry.name))]
        if not found:
            raise FileNotFoundError(
                f"{os.fspath(path)}: The folder holds no tables. For those in folders within it, "
                "give a pattern such as 'logs/**/*.csv'."
            )
        if others := sorted(repr(entry.name) for entry in set(entries) - set(found)):
            warn(f"{os.fspath(path)}: Left out what is no file of a table: {listing(others)}.")
    elif re.search(r"[*?[]", str(place)) and not place.exists():
        found = [Path(file) for file in glob.glob(str(place), recursive=True)]
        unfinished = {"_temporary"} - set(place.parts)  # Spark writes there first.
        if not (found := [f for f in found if not f.is_dir() and unfinished.isdisjoint(f.parts)]):
            raise FileNotFoundError(f"{os.fspath(path)}: No file fits this pattern.")
    return sorted(found, key=lambda file: natural_key(str(file))) or [path]

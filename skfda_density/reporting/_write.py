"""Writing a report: the checks of its arguments, the template and the file."""

import base64
import hashlib
import os
from collections.abc import Iterable, Mapping
from importlib import resources
from typing import Any

import jinja2
from sklearn.utils.validation import check_is_fitted

from .. import __version__
from .._core import DensityLike, PathLike, counted, listing, replacing
from ..monitoring import ContextualOutlierDetector, Restoration, SensorMonitor
from ..outliers import Detector
from ._changes import changes_page
from ._collection import collection_page
from ._drawing import HEIGHT, WIDTH
from ._network import network_page
from ._page import Page, family_of
from ._words import moment, number

_SUBJECTS = (Restoration, SensorMonitor, ContextualOutlierDetector, Detector)
_SCRIPTS = ("sorting.js", "filtering.js", "choosing.js", "deciding.js")


def write_report(
    estimator: Restoration | SensorMonitor | ContextualOutlierDetector | Detector[Any],
    path: PathLike,
    *,
    densities: DensityLike | None = None,
    context: Any = None,
    times: Any = None,
    title: str | None = None,
    notes: Iterable[str] | None = None,
    settings: Mapping[str, object] | None = None,
) -> None:
    """Write the findings as one HTML file, which works offline and can be mailed.

    A monitor's page begins with the sensors that are in trouble now. Then come a summary, an
    overview that leads to each event, a list to sort and filter, pictures, and the settings. To
    stay small it lists the worst 3,000 events and draws the worst 400, and says so if there are
    more.

    A restoration's page lists every change, and draws the given, restored and proposed readings
    of the first 1,000. There the owner accepts or refuses each, and downloads the decisions as a
    file for the monitor's ``log``.

    Args:
        estimator: A ``Restoration``; or a fitted ``SensorMonitor``,
            ``ContextualOutlierDetector``, or detector from ``skfda_density.outliers``.
        path: The file. An existing one is replaced once the new one is complete.
        densities: For a detector, the densities to judge, fitted or new.
        context: For a ``ContextualOutlierDetector``, their context.
        times: For a ``ContextualOutlierDetector``, their times.
        title: The heading, in place of one such as "Sensor report".
        notes: Lines of plain text, such as warnings, to show with what was left out.
        settings: More rows for the table of settings, such as how the file was read.

    Examples:
        >>> import pathlib, tempfile
        >>> from skfda_density.datasets import make_sensor_network
        >>> monitor = SensorMonitor().fit(make_sensor_network(2, 60, random_state=0)[0])
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "report.html")
        ...     write_report(monitor, path, title="North site")
        ...     "<h1>North site</h1>" in path.read_text(encoding="utf-8")
        True
    """
    if not isinstance(path, str | os.PathLike):
        raise ValueError(
            f"path must name a file; got {type(path).__name__}. Pass densities by keyword."
        )
    if title is not None and not isinstance(title, str):
        raise ValueError(f"title must be text; got {title!r}.")
    if notes is not None and not isinstance(notes, Iterable):
        raise ValueError(f"notes must be a list of lines; got {notes!r}.")
    if not isinstance(settings, Mapping | None):
        raise ValueError(f"settings must be a dict of names and values; got {settings!r}.")
    lines = [notes] if isinstance(notes, str) else [] if notes is None else list(map(str, notes))
    given = {"densities": densities, "context": context, "times": times}
    page = _page(estimator, {name: value for name, value in given.items() if value is not None})
    page.settings.update({str(name): str(value) for name, value in (settings or {}).items()})
    text = _render(page, title or page.title, lines)
    with replacing(path) as temporary:
        # A file name that was no valid text may have found its way into the title or the notes.
        temporary.write_bytes(text.encode("utf-8", errors="replace"))


def _page(estimator: object, given: dict[str, Any]) -> Page:
    name = type(estimator).__name__
    if not isinstance(estimator, _SUBJECTS):
        got = f"the class {estimator.__name__}" if isinstance(estimator, type) else name
        raise ValueError(
            "write_report needs a Restoration, or a fitted SensorMonitor, "
            f"ContextualOutlierDetector or detector from skfda_density.outliers; got {got}."
        )
    if given and isinstance(estimator, Restoration | SensorMonitor):
        raise ValueError(f"A {name} reports on its own readings. Leave out {' and '.join(given)}.")
    if isinstance(estimator, Restoration):
        return changes_page(estimator)
    check_is_fitted(estimator, msg="This %(name)s is not fitted yet. Call fit before reporting.")
    if isinstance(estimator, SensorMonitor):
        return network_page(estimator)
    if (densities := given.pop("densities", None)) is None:
        raise ValueError(f"A {name} keeps no densities. Pass those to judge, as densities=X.")
    if given and isinstance(estimator, Detector):
        raise ValueError(
            f"A {name} takes no {' or '.join(given)}; only a ContextualOutlierDetector does."
        )
    return collection_page(estimator, densities, given)


def _render(page: Page, title: str, notes: list[str]) -> str:
    folder = resources.files(__package__) / "templates"
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (folder / name).read_text(encoding="utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {f.__name__: f for f in (number, moment, listing, counted, family_of)}
    script = "".join((folder / name).read_text(encoding="utf-8") for name in _SCRIPTS)
    return environment.get_template("page.html").render(
        page=page,
        title=title,
        notes=notes,
        script=script,
        # The browser is told to run this script and no other.
        digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        box=f"0 0 {WIDTH} {HEIGHT}",
        version=__version__,
    )

import re
from html.parser import HTMLParser
from xml.etree.ElementTree import TreeBuilder

import numpy as np
import pandas as pd
import pytest

from skfda_density.cli import main
from skfda_density.datasets import make_sensor_network
from skfda_density.monitoring import SensorMonitor
from skfda_density.reporting import write_report

NAMES = ["<script>document.title='x'</script>", "a\" onclick='b' & {{ 7 * 7 }}", "=cmd|" + "W" * 90]


class Parser(HTMLParser):
    """Builds a tree, and fails on tags that are not closed in order."""

    def __init__(self):
        super().__init__()
        self.builder = TreeBuilder()

    def handle_starttag(self, tag, attrs):
        self.builder.start(tag, dict(attrs))
        if tag in ("meta", "link", "input", "wbr"):
            self.builder.end(tag)

    def handle_endtag(self, tag):
        assert self.builder.end(tag).tag == tag

    def handle_data(self, data):
        self.builder.data(data)


class Report:
    def __init__(self, path):
        self.path, self.source = path, path.read_text(encoding="utf-8")
        parser = Parser()
        parser.feed(self.source)
        self.root = parser.builder.close()

    def without_scripts(self):
        path = self.path.with_name("plain.html")
        path.write_text(self.source.partition("<script>")[0] + "</body></html>", encoding="utf-8")
        return Report(path)

    def part(self, name):
        return self.root.find(f".//*[@id='{name}']")

    def text(self, name):
        return " ".join("".join(self.part(name).itertext()).split())

    def rows(self, name="list"):
        rows = self.part(name).findall(".//tbody/tr")
        return [["".join(cell.itertext()).strip() for cell in row] for row in rows]

    def marks(self):
        return self.part("overview").findall(".//div[@class='lane']/a")

    def curve(self, name, style, which=0, stripe=False):
        """A drawn path, and its picture's x and y in the units that the labels give.

        Of a ``stripe``, only its ends, in percent of the width.
        """
        plot = [
            plot
            for plot in self.part(name).iterfind(".//div[@class='plot']")
            if plot.find(f"svg/path[@class='{style}']") is not None
        ][which]
        path = plot.find(f"svg/path[@class='{style}']").get("d")
        if stripe:
            return np.cumsum(list(map(int, re.match(r"M(\d+) 0h(\d+)", path).groups()))) / 10
        pieces = [
            np.array(piece.replace("-", " -").replace("l", " ").strip("z").split(), dtype=float)
            for piece in path.split("M")[1:]
        ]
        points = np.concatenate([piece.reshape(-1, 2).cumsum(axis=0) for piece in pieces])
        width, height = map(float, plot.find("svg").get("viewbox").split()[2:])
        return Drawn(plot, 100 * points[:, 0] / width, 100 - 100 * points[:, 1] / height)


class Drawn:
    def __init__(self, plot, across, up):
        self.plot, self.across, self.up = plot, across, up

    @property
    def x(self):
        return self._read(self.across, self.plot.findall("div[@class='x']/span"))

    @property
    def y(self):
        return self._read(self.up, self.plot.findall("div[@class='y']"))

    def between(self, first, last):
        """The values from one percentage of the width to another."""
        return self.y[(self.across > first) & (self.across < last)]

    @staticmethod
    def _read(percents, ticks):
        places = [float(tick.get("style").split(":")[1].strip("%")) for tick in ticks]
        labels = [float("".join(tick.itertext())) for tick in ticks]
        return np.polyval(np.polyfit(places, labels, 1), percents)


class Review:
    """The page, the changes and the readings that the command `restore` writes."""

    def __init__(self, source, folder, *flags):
        names = {"output": "clean.csv", "changes": "changes.csv", "report": "page.html"}
        paths = [f"--{flag}={folder / name}" for flag, name in names.items()]
        assert main(["restore", str(source), *paths, *flags]) == 0
        self.source, self.page = source, Report(folder / "page.html")
        self.changes = pd.read_csv(folder / "changes.csv")
        self.changes["sensor"] = self.changes["sensor"].str.removeprefix("'")
        table = pd.read_csv(folder / "clean.csv", index_col=0, parse_dates=True)
        self._table = table.rename(columns=lambda name: name.removeprefix("'"))

    def series(self, sensor):
        names = [f"{sensor}_given", sensor, f"{sensor}_proposed"]
        return self._table[names].set_axis(["given", "restored", "proposed"], axis=1)

    def card(self, change):
        key = change.sensor, change.start[:10], change.kind
        return next(f"event-{r[0]}" for r in self.page.rows() if (r[1], r[2][:10], r[4]) == key)


@pytest.fixture(scope="session")
def review_of(tmp_path_factory):
    return lambda source, *flags: Review(source, tmp_path_factory.mktemp("review"), *flags)


@pytest.fixture(scope="session")
def review(review_of, readings, tmp_path_factory):
    source = tmp_path_factory.mktemp("readings") / "readings.csv"
    table = readings.iloc[:, :3]["2024-01-25":"2024-04-05"].copy()
    table.loc["2024-02-25":"2024-02-25", NAMES[2]] -= 7
    table.to_csv(source)
    return review_of(source)


@pytest.fixture(scope="session")
def report_of(tmp_path_factory):
    def write(estimator, **arguments):
        path = tmp_path_factory.mktemp("report") / "report.html"
        write_report(estimator, path, **arguments)
        return Report(path)

    return write


@pytest.fixture(scope="session")
def readings():
    """Three oddly named sensors with faults, of which the last goes on; a storm; and a counter."""
    table = make_sensor_network(3, 120, fault_share=0, random_state=0)[0].set_axis(NAMES, axis=1)
    table.loc["2024-02-10":"2024-02-10", NAMES[0]] += 8
    table.loc["2024-03-05 12:00", NAMES[1]] = 60
    table.loc["2024-03-20":"2024-03-21", NAMES[2]] = np.nan
    table.loc["2024-04-10":"2024-04-10"] -= 9
    table.loc["2024-01-20":"2024-01-21", NAMES[0]] += np.random.default_rng(0).normal(0, 3, 192)
    table.loc["2024-01-22 12:00":"2024-01-22 12:00", NAMES[0]] += 2.5
    table.loc["2024-03-23 06:00":"2024-03-24 05:45", NAMES[2]] = -9999
    table.loc["2024-04-26":, NAMES[1]] = 4.5
    return table.assign(record=np.arange(len(table))).iloc[:-30]


@pytest.fixture(scope="session")
def monitor(readings):
    with pytest.warns(UserWarning, match="record"):
        return SensorMonitor().fit(readings)


@pytest.fixture(scope="session")
def ranked(monitor):
    """The events, costliest first, under the names that they have on the page."""
    events = monitor.events().sort_values(["cost", "score"], ascending=False)
    return events.set_axis([f"event-{k + 1}" for k in range(len(events))])


@pytest.fixture(scope="session")
def report(report_of, monitor):
    return report_of(monitor, title="<b>Site</b> & co", notes=["<img src=x> was empty."])

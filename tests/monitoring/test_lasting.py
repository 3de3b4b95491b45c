"""A fault that lasts is one finding, of its own kind and sensor, and its proposal undoes it."""

import numpy as np
import pandas as pd
import pytest

from skfda_density.datasets import make_sensor_network
from skfda_density.monitoring import SensorMonitor

TRUE = make_sensor_network(3, 100, readings_per_day=24, fault_share=0, random_state=3)[0]
TRUE = TRUE.set_axis(list("abc"), axis=1).assign(b=lambda table: 0.6 * table["b"] + 5)
DAY, HOUR = np.arange(len(TRUE)) / 24, TRUE.index.hour.to_numpy()
#: What the first sensor reads, the words for it, and the share of the error that may be left.
FAULTS = {
    "clock": (TRUE["a"].shift(1), "clock (?:1 hour|5. minutes|1.1 hours) late", 0.2),
    "spread": (1.8 * TRUE["a"] + 32, "swings 1.[789] times", 0.02),
    "swap": (TRUE["b"], "swapped with b", 0.05),
    "offset": (TRUE["a"] + 30, "reads 30 too high", 0.02),
    "drift": (TRUE["a"] + (DAY - 60.4) / 5, "by 0.(?:2|1[6-9]|21) a day", 0.25),
}


def spoiled(kind, rows):
    table = TRUE.assign(a=TRUE["a"].mask(rows, FAULTS[kind][0]))
    return table.assign(b=TRUE["b"].mask(rows, TRUE["a"])) if kind == "swap" else table


def long_events(monitor):
    return monitor.events(times=True).query("n_windows > 4").sort_values("sensor")


@pytest.mark.parametrize("stop", [78.4, 100], ids=["ended", "open"])
@pytest.mark.parametrize("kind", FAULTS)
def test_a_lasting_fault_is_told_once_and_undone(kind, stop):
    rows, (_, words, left) = (DAY >= 60.4) & (stop > DAY), FAULTS[kind]
    monitor = SensorMonitor().fit(table := spoiled(kind, rows))
    events, is_regime = long_events(monitor), kind == "offset" and stop == 100
    assert events["sensor"].tolist() == ["a", "b"][: 1 + (kind == "swap")]
    event = events.iloc[0]
    assert event["kind"] == ("regime" if is_regime else kind)
    assert events["reason"].str.contains("reads 30 higher" if is_regime else words).iloc[0]
    assert abs((event["start"] - pd.Timestamp("2024-03-01")).days) <= (4 if kind == "drift" else 1)
    assert monitor.status()["state"]["a"] == (event["kind"] if stop == 100 else "ok")
    # The windows of a fault that passed are flagged, but only the first of one that has settled.
    flags = monitor.explain()["outlier"]["a"].to_numpy()
    if kind in ("offset", "spread", "swap") and stop < 100:
        assert flags[61:78].all()
    assert flags.sum() <= (22 if stop < 100 and kind != "drift" else 4)
    errors = [
        (own - TRUE)["a"][rows].abs().mean() for own in (monitor.restore(table).proposed, table)
    ]
    assert errors[0] < left * errors[1]


@pytest.mark.parametrize("kind", ["clock", "spread", "swap"])
def test_updates_find_a_fault_keep_it_and_end_it(kind):
    table, states = spoiled(kind, (DAY >= 40.4) & (DAY < 85.4)), []
    monitor = SensorMonitor(window="1D").fit(table[DAY < 40])
    for first, stop in [(40, 50), (50, 75), (75, 76), (76, 84), (84, 100)]:
        monitor.update(table[(first <= DAY) & (stop > DAY)])
        states.append(monitor.status()["state"]["a"])
    assert states == [kind] * 4 + ["ok"]
    event = long_events(monitor).query("sensor == 'a'")
    assert event["kind"].tolist() == [kind]
    assert event["n_windows"].iloc[0] == pytest.approx(46, abs=2)


def test_the_readings_before_an_early_step_are_the_wrong_ones():
    events = long_events(SensorMonitor().fit(TRUE.assign(a=TRUE["a"] + 5 * (DAY < 12))))
    assert events[["sensor", "kind", "n_windows"]].to_numpy().tolist() == [["a", "offset", 12]]


def test_the_end_of_nonsense_starts_no_regime():
    nonsense = 40 + 9 * np.random.default_rng(0).normal(size=len(TRUE))
    table = TRUE.assign(a=TRUE["a"] + nonsense * np.clip((DAY - 30) / 3, 0, 1) * (DAY < 45))
    proposed = SensorMonitor().fit(table).restore(table).proposed
    assert (proposed - TRUE)["a"][DAY >= 46].abs().mean() < 0.05


def test_a_step_after_a_visit_is_never_applied_unasked():
    table, log = spoiled("offset", DAY >= 60.5), [{"sensor": "a", "start": "2024-03-01 12:00"}]
    result = SensorMonitor(log=log).fit(table).restore(table)
    assert (result.values != table).to_numpy().sum() <= 2


def test_a_holiday_at_two_counters_is_shared(rng):
    def rush(hour, width):
        return np.exp(-(((HOUR - hour) / width) ** 2))

    is_off = (TRUE.index.day_of_week > 4) | (TRUE.index.normalize() == "2024-03-04")
    usual = np.outer(rush(8, 1.5), [150, 400]) + np.outer(rush(17, 2), [380, 180])
    rates = np.where(is_off[:, None], 90 * rush(14, 4)[:, None], usual + 30 * rush(13, 5)[:, None])
    counts = rng.poisson(3 + rates * rng.uniform(0.7, 1.3, 100).repeat(24)[:, None])
    day = SensorMonitor().fit(pd.DataFrame(counts, TRUE.index, ["in", "out"])).explain()
    day = day.xs("2024-03-04", level="window")
    assert (day["kind"].tolist(), day["outlier"].any()) == (["shared"] * 2, False)


def test_a_machine_that_stands_is_stopped_and_its_neighbours_are_not_blamed(rng):
    wind, still = TRUE["c"] - TRUE["c"].rolling(240, 1).mean(), (DAY >= 50.4) & (DAY < 51.3)
    wind = (7 + wind).clip(lower=np.where(still, 7, 0))
    power = {k: (2 * (wind + rng.normal(0, 0.2, len(wind))) ** 3 - 50).clip(0, 2000) for k in "abc"}
    table = pd.DataFrame(power) + rng.normal(-2, 0.5, TRUE.shape)
    table.loc[still, "a"] = rng.normal(-2, 0.5, still.sum())
    monitor = SensorMonitor().fit(table)
    events = monitor.events().query("start <= '2024-02-21' and end >= '2024-02-20'")
    assert events[["sensor", "kind"]].to_numpy().tolist() == [["a", "stopped"]]
    assert (monitor.restore(table).flags["a"][still] == 3).all()


def test_snow_on_a_plant_is_no_swap_with_the_irradiance(rng):
    light = np.sin((HOUR - 6) * np.pi / 12).clip(0) * rng.uniform(0.4, 1, 100).repeat(24)
    noise = rng.normal(1, 0.03, (2, len(light)))
    power = 3000 * light * noise[0] * np.where((DAY >= 70) & (DAY < 77), 0.09, 1)
    table = pd.DataFrame({"power": power, "sun": 900 * light * noise[1]}, TRUE.index)
    assert "swap" not in set(SensorMonitor().fit(table).events()["kind"])

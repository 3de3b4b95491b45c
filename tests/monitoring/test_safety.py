"""What ``restore`` must leave alone and what it must replace, and readings that are possible."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.signal import lfilter

from skfda_density.monitoring import SensorMonitor

TIMES = pd.date_range("2024-01-01", periods=60 * 48, freq="30min")
DAY, N = np.arange(len(TIMES)) / 48, len(TIMES)
SUN = np.sin(2 * np.pi * (DAY - 0.25))


def weather(rng, memory):
    decay = np.exp(-1 / memory)
    return lfilter([np.sqrt(1 - decay**2)], [1, -decay], rng.normal(size=N + 999))[999:]


def network(reading):
    return pd.DataFrame({name: reading() for name in "abc"}, TIMES)


def thermometers(rng):
    air = 12 + 3 * weather(rng, 150) + 4 * SUN
    return network(lambda: air + 0.2 * weather(rng, 12) + rng.normal(0, 0.1, N)).round(2)


def during(start, stop):
    return (start <= DAY) & (stop > DAY)


def restored(table, **settings):
    return SensorMonitor(**settings).fit(table).restore(table)


@pytest.mark.parametrize(
    "event",
    [
        lambda x: x + 150 * np.exp(-(((DAY - 30) / 2) ** 2)),
        lambda x: x + 300 * (DAY >= 30) * np.exp(-np.abs(DAY - 30) * 12),
        lambda x: np.minimum(x + 150 * np.exp(-(((DAY - 30) / 2) ** 2)), 120),
        lambda x: x + 200 * (DAY >= 57),
        lambda x: x + 200 * during(30, 34),
        lambda x: (x + 50) * ~during(30, 31.5),
        lambda x: (1450 + np.random.default_rng(1).normal(0, 2, N)) * ~during(30, 31.5),
    ],
    ids=["flood", "flash flood", "over the gauge", "crack", "load", "stop", "stop at a set point"],
)
def test_what_may_be_real_is_flagged_and_kept(rng, event):
    table = thermometers(rng)
    table["a"] = event(table["a"]).round(2)
    result = restored(table)
    assert_array_equal(result.values, table)
    assert (result.flags["a"] == 3).sum() > 5


def test_a_spike_that_the_neighbours_share_is_only_proposed(rng):
    table = thermometers(rng)
    table.iloc[1000] += [12, 12, 5]
    table.iloc[2000, 0] += 12
    assert restored(table).flags["a"].iloc[[1000, 2000]].tolist() == [3, 4]


def test_a_spike_no_larger_than_natural_ones_is_replaced_if_the_neighbours_rule_it_out(rng):
    gusts = 10 + rng.normal(0, 2, N)
    table = network(lambda: gusts + rng.normal(0, 0.1, N)).round(2)
    table.iloc[2000, 0] += 7 * np.sign(gusts[2000] - 10)
    assert_array_equal(np.argwhere(restored(table).flags == 4), [[2000, 0]])
    assert restored(table[["a"]]).flags["a"].max() < 4


@pytest.mark.parametrize(
    "garbage", [[-273.2] * 30 + [-92], [-41, -273.1, -273.3, -272.9], [85] * 5 + [-9999, 60]]
)
def test_garbage_is_replaced_whole_and_teaches_the_fill_nothing(rng, garbage):
    truth, rows = thermometers(rng), 1430 + np.arange(len(garbage))
    table = truth.copy()
    table.iloc[rows, 0] = garbage
    result = restored(table)
    assert_array_equal(np.flatnonzero(result.flags["a"] == 4), rows)
    assert (result.values - truth).abs().max(axis=None) < 1.5


def test_a_doubtful_zero_is_kept_and_does_not_drag_the_gap_beside_it(rng):
    truth = thermometers(rng) + 20
    result = restored(truth.assign(a=truth["a"].mask(during(30, 32), 0).mask(during(32, 32.2))))
    assert set(result.values["a"][during(30, 32)]) == {0}
    assert (result.values - truth)["a"][during(32, 32.2)].abs().max() < 1


def test_a_freeze_across_midnight_is_replaced(rng):
    table, frozen = thermometers(rng), during(30.85, 31.2)
    table.loc[frozen, "a"] = table["a"][frozen].iloc[0]
    assert_array_equal(restored(table).flags["a"] == 4, frozen)


@pytest.mark.parametrize(("is_calm", "flag"), [(True, 3), (False, 4)])
def test_a_coarse_sensor_that_stands_is_replaced_only_if_its_neighbours_moved(rng, is_calm, flag):
    still = np.flatnonzero(during(40, 41))
    air = 12 + 3 * weather(rng, 150) + 4 * SUN
    air[still] = air[still[-1] + 1] if is_calm else air[still]
    table = network(lambda: air + rng.normal(0, 0.1, N)).round({"a": 2, "b": 0, "c": 2})
    table.iloc[still, 1] = table["b"].iloc[still[-1] + 1]
    assert set(restored(table).flags["b"].iloc[still]) == {flag}


def test_a_steady_machine_that_stops_is_given_no_output(rng):
    table = (500 + thermometers(rng)).round(2)
    table.loc[during(30, 33), "a"] = 0
    result = restored(table)
    assert set(result.flags["a"][during(30, 33)]) == {3}
    assert set(result.values["a"][during(30, 33)]) == {0}


def test_the_status_and_the_flags_cover_the_unfinished_window(rng):
    table = thermometers(rng).assign(d=lambda own: own["a"] + rng.normal(0, 0.2, N))[:-8]
    table["e"] = table["b"] + rng.normal(0, 0.2, N - 8)
    table.loc["2024-02-29", list("abc")] = [-9999, 61, np.nan]
    table.loc["2024-02-29", "b"] += rng.random(40)
    table.loc["2024-02-29 03:00":, "d"] = 12.5
    table.loc["2024-02-28", "e"] = -9999
    monitor = SensorMonitor(limits={"b": (-40, 60)}).fit(table)
    status = monitor.status().sort_index()
    assert status["state"].tolist() == ["codes", "limits", "missing", "stuck", "ok"]
    assert status["since"].dt.hour.tolist()[:4] == [0, 0, 0, 3]
    assert monitor.restore(table).flags.iloc[-1].tolist() == [4, 4, 9, 4, 2]
    assert set(monitor.events().query("end == '2024-02-29'")["sensor"]) == set("abcd")
    monitor.update(thermometers(rng)[-8:].assign(d=lambda own: own["a"], e=lambda own: own["b"]))
    assert not monitor.events().query("kind in ('codes', 'limits', 'missing')")["new"].any()


def test_fills_keep_to_a_ceiling_and_to_whole_numbers(rng):
    air = 82 + 10 * weather(rng, 96) - 14 * SUN
    truth = network(lambda: air + 2 * weather(rng, 12)).clip(upper=100).round()
    gap = np.isin(DAY.astype(int) % 20, [9, 10, 11])
    result = restored(truth.assign(a=truth["a"].mask(gap)))
    made = [own["a"][gap] for own in (result.values, result.upper, *result.draws(random_state=0))]
    assert np.max(made) == 100
    assert_array_equal(made, np.round(made))


def test_a_fill_may_pass_the_least_reading_where_none_pile_up(rng):
    level = 8 + SUN / 3 + 0.04 * weather(rng, 24) - 0.3 * np.exp(-((DAY - 30) ** 2) * 8)
    truth = network(lambda: level + rng.normal(0, 0.01, N)).round(2)
    filled = restored(truth.assign(a=truth["a"].mask(during(29.5, 30.5)))).values["a"]
    assert filled.min() < truth["a"][~during(29.5, 30.5)].min() - 0.1


@pytest.mark.parametrize("columns", ["a", "abc"])
def test_the_sun_does_not_shine_at_night(rng, columns):
    light = 800 * SUN.clip(0) * np.exp(0.4 * weather(rng, 24))
    truth = network(lambda: light * rng.lognormal(0, 0.1, N)).round(1)[list(columns)]
    gap = during(30.5, 31.5)
    result = restored(truth.assign(a=truth["a"].mask(gap)))
    for own in result.values, result.upper, *result.draws(random_state=0):
        assert set(own["a"][gap & (SUN < 0)]) == {0}
        assert own["a"][gap & (SUN > 0.9)].mean() > 100


def test_nothing_is_made_up_for_a_logger_that_sleeps_at_night(rng):
    table, night, gap = thermometers(rng), SUN < -0.01, during(30, 32)
    result = restored(table.assign(a=table["a"].mask(gap | night)))
    assert_array_equal(result.values["a"].isna(), night)
    assert set(result.flags["a"][night]) == {2}


def test_a_gauge_stays_dry_while_its_neighbours_do(rng):
    rain, gap = 4 * (weather(rng, 12) - 1.2).clip(0), during(30, 31)
    rain[gap], rain[1436:1440] = 0, [3, 6, 9, 12]
    truth = network(lambda: rain * rng.lognormal(0, 0.3, N)).round(1)
    assert set(restored(truth.assign(a=truth["a"].mask(gap))).values["a"][gap]) == {0}


def test_a_meter_is_mended_and_filled_but_not_across_a_restart(rng):
    use = (1 + 0.8 * SUN) * np.exp(0.2 * weather(rng, 48))
    truth = network(lambda: 5000 + np.cumsum(use * rng.lognormal(0, 0.1, N))).round(2)
    truth.loc[DAY >= 50, "a"] -= truth["a"].iloc[50 * 48 - 1]
    table = truth.copy()
    table.iloc[[700, 701, 959, 1200], 0] = 0, 0, 0, 88_888
    table.loc[during(30.2, 31.4) | during(49.9, 50.1), "a"] = np.nan
    result = restored(table)
    assert_array_equal(np.flatnonzero(result.flags["a"] == 4), [700, 701, 959, 1200])
    assert_array_equal(result.values["a"].isna(), during(49.9, 50.1))
    assert (result.values - truth)["a"].abs().max() < 2


@pytest.mark.parametrize("lowest", [0, -180])
def test_directions_that_nobody_declared_are_filled_on_the_circle(rng, lowest):
    wind = lowest + 70 * weather(rng, 30)
    truth = network(lambda: (wind + rng.normal(0, 4, N) - lowest) % 360 + lowest).round()
    gap = during(20, 24)
    result = restored(truth.assign(a=truth["a"].mask(gap)))
    assert result.monitor.periods_ == dict.fromkeys("abc", 360)
    assert result.values["a"].between(lowest, lowest + 360).all()
    assert np.abs((result.values["a"] - truth["a"] + 180) % 360 - 180).max() < 25


def test_a_slower_column_is_missing_only_where_it_was_due(rng):
    table, odd, gap = thermometers(rng), np.arange(N) % 2 == 1, during(30, 31)
    result = restored(table.assign(a=table["a"].mask(odd | gap)))
    assert_array_equal(result.flags["a"] == 9, gap & ~odd)
    assert_array_equal(result.values["a"].isna(), odd)


def test_the_first_reading_after_a_gap_is_no_spike_for_its_distance_from_the_last(rng):
    table = thermometers(rng)
    table.loc[during(30.1, 30.5), "a"] = np.nan
    table.iloc[int(30.5 * 48), 0] += 9
    assert restored(table[["a"]]).flags["a"].iloc[int(30.5 * 48)] < 4


def test_a_repeated_mark_is_a_code_even_beside_garbage(rng):
    table = 30 * thermometers(rng)
    table.iloc[500:520, 0], table.iloc[900:905, 0] = np.linspace(1500, 6700, 20), 7999
    assert restored(table).changes.query("kind == 'codes'")["n_readings"].tolist() == [5]


def test_updates_find_the_runs_and_spikes_that_one_fit_finds(rng):
    table = pd.concat([thermometers(rng).shift(60 * k, "D") for k in range(2)])
    table.iloc[[5135, 5400], 0] += 40
    table.iloc[5510:5630, 1] = table.iloc[5510, 1]
    monitor = SensorMonitor().fit(table[:5000])
    for start in range(5000, len(table), 136):
        monitor.update(table[start : start + 136])
    assert_array_equal(monitor.restore(table).flags == 4, restored(table).flags == 4)
    assert (monitor.restore(table).flags == 4).sum().tolist() == [2, 120, 0]


def test_a_machine_that_logs_zero_is_not_frozen_for_drawing_a_little_when_idle(rng):
    wind = 6 + 2.5 * weather(rng, 60)
    table = network(lambda: (2 * wind.clip(0) ** 3 - 50).clip(0) + rng.normal(-2, 0.5, N)).round(2)
    table.loc[during(30, 32), "a"] = 0
    assert set(restored(table).values["a"][during(30, 32)]) == {0}


def test_a_valve_that_stands_between_its_moves_is_not_frozen(rng):
    table = network(lambda: 50 + np.cumsum((rng.random(N) < 0.04) * rng.normal(0, 3, N))).round(1)
    assert (restored(table).values != table).to_numpy().mean() < 0.01


@pytest.mark.parametrize("values", [range(10), range(-2, 18)])
def test_coarse_readings_are_no_codes_for_being_repeated(rng, values):
    table = network(lambda: rng.choice(values, N).astype(float))
    assert_array_equal(restored(table).values, table)


def test_a_vane_that_turns_right_round_is_filled_from_its_neighbours(rng):
    wind, gap = 120 * weather(rng, 60), during(30, 33)
    truth = network(lambda: (wind + rng.normal(0, 4, N)) % 360)
    filled = restored(truth.assign(a=truth["a"].mask(gap))).values["a"]
    assert np.abs((filled - truth["a"] + 180) % 360 - 180)[gap].mean() < 7


def test_the_neighbours_rule_out_a_spike_among_several_readings_of_a_cell(rng):
    times = pd.date_range("2024-01-01", periods=40 * 144, freq="10min")
    gusts = 10 + rng.normal(0, 2, len(times))
    table = pd.DataFrame({k: gusts + rng.normal(0, 0.1, len(times)) for k in "abc"}, times)
    table.iloc[3001, 0] = 21
    assert_array_equal(np.argwhere(restored(table, window="1D").flags == 4), [[3001, 0]])


def test_an_offset_on_a_solar_plant_is_no_freeze_at_night(rng):
    light = SUN.clip(0) * np.exp(0.2 * weather(rng, 48))
    table = thermometers(rng).apply(lambda _: 100 * light * rng.normal(1, 0.03, N)).round(2)
    table.loc[during(30, 31), "a"] += 8
    day = SensorMonitor().fit(table).explain().loc["a"].iloc[30]
    assert (day["kind"], day["outlier"]) == ("offset", True)


def test_a_gap_is_filled_across_the_end_of_summer_time(rng):
    truth = thermometers(rng)
    truth.index = (
        (truth.index + pd.Timedelta("270D")).tz_localize("UTC").tz_convert("Europe/Berlin")
    )
    gap = abs(truth.index - pd.Timestamp("2024-10-27 03:00", tz="UTC")) < pd.Timedelta("100min")
    values = restored(truth.assign(a=truth["a"].mask(gap))).values
    assert (values - truth).abs().max(axis=None, skipna=False) < 1

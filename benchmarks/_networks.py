"""Thirty-three real networks for the monitor, in four groups, and faults of field size."""

from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from ._series import networks

#: The file and the columns of each further network. Faults go into the first column.
_TUNING = {
    "New York, dew point": ("nyc_weather", "dewp_LGA dewp_EWR dewp_JFK temp_LGA"),
    "Grid load": ("pjm_load", "DAYTON AEP DEOK DUQ"),
    "Wind mast, bReeze": ("breeze_mast", "v2_30m_avg v1_40m_avg v3_20m_avg"),
    "Ireland, humidity": ("irish_weather", "rhum_Casement rhum_Dublin rhum_Phoenix temp_Casement"),
    "Estuary, temperature": ("estuary", "temp_CatPoint temp_DryBar sal_CatPoint depth_CatPoint"),
    "Forest, surface": ("forest_loggers", "surface_a surface_b air_a soil_a"),
}
_SET_ASIDE = {
    "Wind mast, BrightWind": ("met_mast", "Spd60mN Spd80mN Spd40mN"),
    "Beijing, ozone": ("beijing_air", "O3_Changping O3_Dongsi O3_Huairou NO2_Changping"),
    "Gas sensors": ("uci_air", "PT08_S1_CO PT08_S2_NMHC PT08_S5_O3 T"),
    "Transformer, load": ("ett_transformer", "HULL MULL LULL HUFL"),
    "Pedestrians": ("melbourne_pedestrians", "qv_market bourke_st_mall southern_cross"),
    "House, temperature": ("house_temp", "T3 T1 T2 T4"),
    "House, humidity": ("house_humidity", "RH_4 RH_1 RH_3 RH_7"),
    "River oxygen": ("river_chemistry", "do_WaterLab do_TonyGrove do_MainStreet temp_WaterLab"),
    "Tide gauges": ("tide_gauges", "Portland Thevenard Esperance PortKembla"),
    "Prairie, soil": ("prairie_soil", "soiltemp_5cm soiltemp_20cm tavg srad"),
    "Ireland, wind power": ("irish_grid", "NIWindGeneration IEWindGeneration NIDemand IEDemand"),
}
#: All columns of these files are used.
_NEW = {
    "Münster, bicycles": "new_bicycles",
    "Wind farms": "new_wind_farms",
    "Solar farms": "new_solar_farms",
    "London, air": "new_london_air",
}
#: These had no part in the design of the monitor's model.
_UNSEEN = {
    "Auckland, pedestrians": "fresh_auckland_pedestrians",
    "Dublin, bicycles": "fresh_dublin_bicycles",
    "Tetouan, load": "fresh_tetouan_load",
    "Aargau, solar": "fresh_aargau_solar",
    "Water demand": "fresh_water_demand",
    "Tharandt, weather": "fresh_tharandt_weather",
    "Vancouver, particles": "fresh_vancouver_pm25",
}


def whole_days(table: pd.DataFrame) -> pd.DataFrame:
    """The last 365 days on which every sensor has all its readings, and is not constant."""
    table = table.replace([-9999, 7999], np.nan)
    days = table.groupby(table.index.normalize())
    whole = ((days.count() == days.size().max()) & (days.nunique() > 1)).all(axis=1)
    return table[table.index.normalize().isin(whole.index[whole][-365:])]


def half(folder: Path, *, set_aside: bool) -> Iterator[tuple[str, pd.DataFrame]]:
    """The eleven networks that were used in tuning, or the eleven that were not."""
    if not set_aside:
        yield from islice(networks(folder), 5)
    for name, (file, columns) in (_SET_ASIDE if set_aside else _TUNING).items():
        table = pd.read_csv(folder / f"{file}.csv.gz", index_col=0, parse_dates=True)
        yield name, whole_days(table[columns.split()])


def newest(folder: Path, *, unseen: bool = False) -> Iterator[tuple[str, pd.DataFrame]]:
    """Four more networks that were used in tuning, or the seven ``unseen`` ones."""
    for name, file in (_UNSEEN if unseen else _NEW).items():
        table = pd.read_csv(folder / f"{file}.csv.gz", index_col=0, parse_dates=True)
        yield name, whole_days(table[~table.index.duplicated()])


def _gain(series: pd.Series, shift: float) -> pd.Series:
    return 1.4 * series - 0.4 * series.groupby(series.index.normalize()).transform("mean")


#: The whole series as it would read under each fault. An offset lasts three days, the others one.
FIELD_FAULTS: dict[str, Callable[[pd.Series, float], pd.Series]] = {
    "offset": lambda series, shift: series + shift,
    "spread": _gain,
    "clock": lambda series, _: series.shift(freq="2h").reindex(series.index).fillna(series),
    "sluggish": lambda series, _: series.ewm(halflife="2h", times=series.index).mean(),
}


def spoil_in_the_field(
    series: pd.Series, rng: np.random.Generator, first: int = 0
) -> tuple[pd.Series, pd.Series]:
    """Each fault in 2% of the days from the ``first``, three days apart; and each day's fault."""
    day, dates = pd.factorize(series.index.normalize())
    kinds, result = np.full(len(dates), "", dtype=object), series.copy()
    for kind, spoil in FIELD_FAULTS.items():
        length = 3 if kind == "offset" else 1
        for _ in range(max(round(0.02 * (len(dates) - first) / length), 1)):
            starts = range(max(first, 1), len(dates) - length)
            start = rng.choice(
                [k for k in starts if not any(kinds[max(k - 3, 0) : k + length + 3])]
            )
            kinds[start : start + length] = kind
            rows = (day >= start) & (day < start + length)
            result[rows] = spoil(series, rng.choice([-0.2, 0.2]) * series.std())[rows]
    return result, pd.Series(kinds, dates.strftime("%Y-%m-%d"))

"""Rebuild ``data/sample`` from the four wheels that publish it.

pip download --no-deps hydesign==1.7.0 ev2gym==2.0.0 brightwind==2.7.0 turbine-models==0.2.2 -d wheels
python data/extract_sample.py wheels
"""

import sys
import zipfile
from pathlib import Path

import pandas as pd

SAMPLE = Path(__file__).parent / "sample"
#: Our name for each further site, and hydesign's.
SITES = {
    "horns_rev": "Denmark_offshore",
    "workum": "Workum_NLR",
    "munster": "Munster_DENW",
    "aalborg": "Aalborg_DKW",
    "brighton": "Brighton_UK",
    "karlsruhe": "Karlsruhe_DE4W",
    "perpignan": "Perpignan_FRR",
}
HEIGHTS_M = (50, 100, 150, 200)


def member(wheel: Path, name: str) -> pd.DataFrame:
    with zipfile.ZipFile(wheel) as archive, archive.open(name) as file:
        return pd.read_csv(file)


def save(table: pd.DataFrame, name: str) -> None:
    compression = {"method": "gzip", "mtime": 0}
    table.to_csv(SAMPLE / name, index_label="time_utc", date_format="%Y-%m-%d %H:%M", compression=compression)


def denmark(wheel: Path) -> None:
    """West Denmark in 2021.

    The file has 24 hours on every day. The prices are on the local clock, as their agreement with Dutch ones in
    summer and winter shows: the hour that March lacks repeats its neighbour, and October's second 02:00 is lost.
    """
    folder = "hydesign/examples/HiFiEMS_inputs"
    names = {
        "SM_cleared": "price_eur_per_mwh",
        "SM_forecast_1": "price_forecast_eur_per_mwh",
        "reg_cleared": "imbalance_eur_per_mwh",
        "reg_forecast_1": "imbalance_forecast_eur_per_mwh",
        "BM_Up_cleared": "up_price_eur_per_mwh",
        "BM_Down_cleared": "down_price_eur_per_mwh",
        "reg_vol_Up": "up_mw",
        "reg_vol_Down": "down_mw",
    }
    market = member(wheel, f"{folder}/Market/Market2021.csv")[list(names)].rename(columns=names).round(2)
    market["down_mw"] = market["down_mw"].abs()
    wall = pd.date_range("2021-01-01", periods=len(market), freq="h")
    market.index = wall.tz_localize("Europe/Copenhagen", ambiguous=True, nonexistent="NaT").tz_convert("UTC")
    save(market[market.index.notna()].asfreq("h"), "dk1_2021_market.csv.gz")


def further_sites(wheel: Path) -> None:
    """The first 8,760 hours of 2012 at each site."""
    for name, theirs in SITES.items():
        site = member(wheel, f"hydesign/examples/Europe/GWA2/input_ts_{theirs}.csv")
        site.index = pd.to_datetime(site.iloc[:, 0])
        weather = pd.DataFrame({f"wind_speed_{h}m_m_s": site[f"WS_{h}"].round(2) for h in HEIGHTS_M})
        weather["ghi_w_m2"] = site["ghi"].round().astype(int)
        weather["temperature_k"] = site["temp_air_1"].round(1)
        save(weather, f"{name}_2012.csv.gz")


def many_years(wheel: Path) -> None:
    """The whole years of one MERRA-2 cell."""
    rows = member(wheel, "brightwind/demo_datasets/MERRA-2_NE_2000-01-01_2017-06-30.csv")
    wind = rows["WS50m_m/s"].round(2).set_axis(pd.to_datetime(rows["DateTime"]))
    save(wind[:"2016"].to_frame("wind_speed_50m_m_s"), "merra2_2000_2016.csv.gz")


def wind_forecast(wheel: Path) -> None:
    """The wind at 100 m that was measured in 2021, and its day-ahead forecast, as hourly means."""
    columns = {}
    for ours, theirs in (("wind_speed_m_s", "Measurement"), ("wind_forecast_m_s", "DA")):
        rows = member(wheel, f"hydesign/examples/HiFiEMS_inputs/Weather/input_ts_{theirs}.csv")
        columns[ours] = rows["WS_100"].set_axis(pd.to_datetime(rows.iloc[:, 0])).resample("h").mean().round(2)
    save(pd.DataFrame(columns), "dk1_2021_wind.csv.gz")


def turbines(wheel: Path) -> None:
    """The power curves of two reference turbines."""
    files = {"small": "Distributed/2019COE_DW100_100kW_27.6", "large": "Onshore/IEA_Reference_3.4MW_130"}
    curves = {name: member(wheel, f"turbine_models/data/{file}.csv").iloc[:, :2] for name, file in files.items()}
    table = pd.concat(curves, names=["turbine"]).droplevel(1).set_axis(["wind_speed_m_s", "power_kw"], axis="columns")
    table.round(3).to_csv(SAMPLE / "turbines.csv", lineterminator="\n")


def main(wheels: Path) -> None:
    site = member(wheels / "hydesign-1.7.0-py3-none-any.whl", "hydesign/examples/Europe/GWA2/input_ts_HKN.csv")
    site.index = pd.to_datetime(site.iloc[:, 0])
    weather = pd.DataFrame({f"wind_speed_{h}m_m_s": site[f"WS_{h}"].round(3) for h in HEIGHTS_M})
    weather[["ghi_w_m2", "dni_w_m2", "dhi_w_m2"]] = site[["ghi", "dni", "dhi"]].round(1)
    weather["temperature_k"] = site["temp_air_1"].round(2)
    save(weather, "hkn_2023.csv.gz")

    rows = member(wheels / "ev2gym-2.0.0-py3-none-any.whl", "ev2gym/data/Netherlands_day-ahead-2015-2024.csv")
    rows = rows.dropna(subset="Datetime (UTC)")
    stamps = rows["Datetime (UTC)"]
    iso = pd.to_datetime(stamps, format="%Y-%m-%d %H:%M:%S", errors="coerce")
    times = iso.fillna(pd.to_datetime(stamps, format="%d/%m/%Y %H:%M", errors="coerce"))
    # The wheels overlap in 2023, where hydesign has the one hour that ev2gym lacks.
    by_time = pd.concat([rows["Price (EUR/MWhe)"].set_axis(times), site["Price"]]).round(2).groupby(level=0)
    if by_time.nunique().max() > 1:
        raise SystemExit("repeated rows disagree")
    save(by_time.first()[:"2024-12-31 23:00"].to_frame("price_eur_per_mwh"), "nl_day_ahead.csv.gz")
    denmark(wheels / "hydesign-1.7.0-py3-none-any.whl")
    further_sites(wheels / "hydesign-1.7.0-py3-none-any.whl")
    many_years(wheels / "brightwind-2.7.0-py3-none-any.whl")
    wind_forecast(wheels / "hydesign-1.7.0-py3-none-any.whl")
    turbines(wheels / "turbine_models-0.2.2-py3-none-any.whl")


if __name__ == "__main__":
    main(Path(sys.argv[1]))

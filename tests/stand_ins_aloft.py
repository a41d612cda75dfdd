"""Loopback servers for NEWA and NORA3. Their wind is ``true_wind`` at 100 m, with more shear by night than by day."""

import re
import tempfile
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from tests.stand_ins import StandIn, true_wind

NIGHT_EXPONENT, DAY_EXPONENT = 0.2, 0.05


def true_profile(index, heights_m):
    exponent = np.where(index.hour < 12, NIGHT_EXPONENT, DAY_EXPONENT)[:, np.newaxis]
    speeds = true_wind(index).to_numpy()[:, np.newaxis] * (np.array(heights_m) / 100) ** exponent
    return pd.DataFrame(speeds, index, [float(height) for height in heights_m])


class Newa(StandIn):
    def reply(self, path, query, headers):
        if not (31 < float(query["latitude"]) < 72 and -20 < float(query["longitude"]) < 47):
            return 400, {"message": "The point lies outside the domain"}
        if query["variable"] != "WS" or not "2005" <= query["dt_start"] <= query["dt_stop"] < "2019":
            return 400, {"message": "No such variable or period"}
        index = pd.date_range(query["dt_start"], query["dt_stop"], freq="30min", tz="UTC")
        heights_m = [int(height) for height in query["height"]]
        minutes = (index - pd.Timestamp("1989-01-01", tz="UTC")) // pd.Timedelta("1min")
        data = xr.Dataset(
            {"WS": (("time", "height"), true_profile(index, heights_m).to_numpy("f4"), {"units": "m s-1"})},
            {
                "time": ("time", minutes.to_numpy(), {"units": "minutes since 1989-01-01"}),
                "height": ("height", np.array(heights_m, "f4"), {"units": "m"}),
                "XLAT": float(query["latitude"]) + 0.01,
                "XLON": float(query["longitude"]) - 0.01,
            },
        )
        with tempfile.TemporaryDirectory() as folder:
            data.to_netcdf(Path(folder, "reply.nc"))
            return 200, Path(folder, "reply.nc").read_bytes()


class Nora3(StandIn):
    """OPeNDAP, as far as the NetCDF library asks for it. The grid is skewed, and only one cell has the true wind."""

    HEIGHTS_M = (10, 20, 50, 100, 250, 500, 750)
    SHAPE = (130, 170)
    CELL = (73, 111)
    last_month = "202012"
    AXES = {  # noqa: RUF012
        "time": ["time"], "height": ["height"], "y": ["y"], "x": ["x"], "latitude": ["y", "x"], "longitude": ["y", "x"],
        "wind_speed": ["time", "height", "y", "x"],
    }  # fmt: skip
    UNITS = {  # noqa: RUF012
        "time": "seconds since 1970-01-01 00:00:00 +00:00", "height": "m", "y": "m", "x": "m",
        "latitude": "degree_north", "longitude": "degree_east", "wind_speed": "m/s",
    }  # fmt: skip

    @classmethod
    def place(cls, row, column):
        return 54 + 0.027 * row - 0.004 * column, 2 + 0.045 * column + 0.007 * row

    @classmethod
    @lru_cache
    def arrays(cls, month):
        start = pd.Timestamp(f"{month}01", tz="UTC")
        index = pd.date_range(start, start + pd.DateOffset(months=1), freq="h", inclusive="left")
        rows, columns = np.indices(cls.SHAPE)
        latitude, longitude = cls.place(rows, columns)
        wind = true_profile(index, cls.HEIGHTS_M).to_numpy()[:, :, np.newaxis, np.newaxis]
        return {
            "time": index.as_unit("s").asi8,
            "height": np.array(cls.HEIGHTS_M),
            "y": 3000.0 * rows[:, 0],
            "x": 3000.0 * columns[0],
            "latitude": latitude,
            "longitude": longitude,
            "wind_speed": np.broadcast_to(wind, (*wind.shape[:2], *cls.SHAPE)),
        }

    def declared(self, name, shape):
        axes = "".join(f"[{axis} = {size}]" for axis, size in zip(self.AXES[name], shape, strict=True))
        return f"Float64 {name}{axes};"

    def description(self, arrays):
        lines = []
        for name, values in arrays.items():
            line = self.declared(name, values.shape)
            if values.ndim > 1:
                maps = " ".join(self.declared(axis, arrays[axis].shape) for axis in self.AXES[name])
                line = f"Grid {{ ARRAY: {line} MAPS: {maps} }} {name};"
            lines.append(line)
        return "Dataset {\n" + "\n".join(lines) + "\n} month.nc;\n"

    def values(self, arrays, constraint):
        lines, data = [], b""
        asked = {re.match(r"[\w.]+", part)[0].rpartition(".")[2]: part for part in constraint.split(",")}
        for name in (name for name in arrays if name in asked):
            slabs = [[int(number) for number in slab.split(":")] for slab in re.findall(r"\[([\d:]+)\]", asked[name])]
            where = tuple(slice(slab[0], slab[-1] + 1, slab[1] if len(slab) == 3 else 1) for slab in slabs)
            values = arrays[name][where]
            if name == "wind_speed" and tuple(part.start for part in where[2:]) != self.CELL:
                values = values / 2
            line = self.declared(name, values.shape)
            lines.append(f"Structure {{ {line} }} {name};" if values.ndim > 1 else line)
            data += np.array([values.size] * 2, ">u4").tobytes() + values.astype(">f8").tobytes()
        return ("Dataset {\n" + "\n".join(lines) + "\n} month.nc;\n\nData:\n").encode() + data

    def reply(self, path, query, headers):
        month, kind = re.fullmatch(r".*/arome3kmwind_1hr_(\d{6})\.nc\.(\w+)", path).groups()
        if not "195901" <= month <= self.last_month:
            return 404, 'Error { code = 404; message = "no such file"; };'
        arrays = self.arrays(month)
        if kind == "dds":
            return 200, self.description(arrays)
        if kind == "das":
            attributes = "\n".join(f'{name} {{ String units "{unit}"; }}' for name, unit in self.UNITS.items())
            return 200, f"Attributes {{\n{attributes}\n}}\n"
        return 200, self.values(arrays, next(iter(query)))

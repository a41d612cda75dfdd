"""A kite design: read from its file, solved once, and written out as a curve."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy

from awehps import kite
from awehps.errors import InputError
from awehps.files import write_atomic
from awehps.inputs.awesio import awesio_text
from awehps.inputs.kite_table import CONDITIONS, FORMAT_VERSION
from awehps.inputs.services.cache import entry_path
from awehps.kite.cost import Costs, system_costs, weibull_shares
from awehps.kite.curve import COLUMNS, rated_row
from awehps.kite.cycle import PumpingCycle
from awehps.kite.design import THESIS_DESIGN, Design, FixedWing, SoftKite
from awehps.kite.flight import outline
from awehps.kite.optimum import solve_fixed_wing
from awehps.kite.soft import solve_soft_kite
from awehps.schema import validated
from awehps.yaml_file import read_yaml

CACHE_VERSION = 1


def design_name(source: Path | str) -> str:
    return source.name if isinstance(source, Path) else "the thesis's design"


def read_design(source: Path | str, changes: Mapping[str, Any] | None = None) -> Design:
    """The design in a YAML file, or the thesis's for the word ``thesis``, with some keys replaced."""
    name = design_name(source)
    values = read_yaml(source) if isinstance(source, Path) else THESIS_DESIGN.model_dump(exclude_unset=True)
    if "power_curves" in values:
        raise InputError(f"{name}: it is an awesIO power curve, not a design; name it in kite.table")
    for key, value in (changes or {}).items():
        group, _, inner = key.lower().partition(".")
        given = values.get(group)
        values[group] = {**(given if isinstance(given, dict) else {}), inner: value} if inner else value
    values = {key: value for key, value in values.items() if value is not None}
    model = str(values.pop("model", "fixed_wing")).strip().lower().replace("-", "_").replace(" ", "_")
    if model not in ("fixed_wing", "soft_kite"):
        raise InputError(f"{name}: model = {model[:40]!r}: should be fixed_wing or soft_kite")
    return validated(SoftKite, values, name) if model == "soft_kite" else validated(FixedWing, values, name)


@dataclass(frozen=True, eq=False)
class Solved:
    """A design, and a row for each wind speed at which it flies."""

    design: Design
    rows: list[dict[str, float]]
    notes: list[str]

    @cached_property
    def table(self) -> pd.DataFrame:
        """The rows, with zeros for the grid's wind speeds below cut-in and above cut-out."""
        table, grid = pd.DataFrame(self.rows).set_index("wind_speed_m_s"), self.design.wind_grid_m_s
        parked = grid[(grid < table.index[0]) | (grid > table.index[-1])]
        table = table.reindex(table.index.union(parked), fill_value=0.0).rename_axis("wind_speed_m_s").reset_index()
        return table.assign(**{key: getattr(self.design, key) for key in CONDITIONS})

    @property
    def speeds_m_s(self) -> tuple[float, float, float]:
        """Cut-in, rated and cut-out wind speed, on the design's grid."""
        speed, power = (np.array([row[name] for row in self.rows]) for name in COLUMNS[:2])
        return float(speed[0]), float(speed[rated_row(speed, power)]), float(speed[-1])

    @property
    def outlines(self) -> dict[float, PumpingCycle]:
        return {row["wind_speed_m_s"]: outline(row) for row in self.rows} if isinstance(self.design, FixedWing) else {}

    def reference_costs(self) -> Costs | None:
        """The costs of a fixed wing in the thesis's climate. The soft kite has no cost model."""
        if not isinstance(self.design, FixedWing):
            return None
        cycles = self.table[self.table["wind_speed_m_s"] <= self.speeds_m_s[2]]
        return system_costs(self.design, cycles, weibull_shares(cycles["wind_speed_m_s"].to_numpy()))

    def summary(self) -> str:
        cut_in, rated, cut_out = self.speeds_m_s
        lines = [
            pd.DataFrame(self.rows)[list(COLUMNS)].round(3).to_string(index=False, max_rows=60),
            f"Cut-in {cut_in:g}, rated {rated:g} and cut-out {cut_out:g} m/s, at {self.design.reference_height_m:g} m.",
        ]
        if costs := self.reference_costs():
            capex, opex = costs.table().sum()
            lines.append(
                f"Without its store it costs {capex:,.0f} EUR, and {opex:,.0f} EUR/year at a mean wind of 8.5 m/s."
            )
        return "\n".join(lines)

    def files(self, name: str) -> dict[str, str]:
        """The content of what ``awehps kite`` writes, by file name."""
        design, (cut_in, _, cut_out) = self.design, self.speeds_m_s

        def csv(table: pd.DataFrame) -> str:
            return table.assign(format_version=FORMAT_VERSION).to_csv(
                index=False, lineterminator="\n", float_format="%.10g"
            )

        heights = np.union1d(design.profile_heights_m or np.arange(20.0, 1001, 20), design.reference_height_m)
        config = {
            "wing_area": design.wing_area_m2,
            "nominal_electrical_power": round(1000 * float(self.table["power_kw"].max()), 3),
            "cut_in_wind_speed": cut_in,
            "cut_out_wind_speed": cut_out,
            "storage_efficiency": design.storage_efficiency,
            "air_density": design.air_density_kg_m3,
        }
        profile = dict(zip(heights.tolist(), design.wind_ratio(heights).round(6).tolist(), strict=True))
        files = {
            "curve.csv": csv(self.table[[*COLUMNS, *CONDITIONS]]),
            "cycles.csv": csv(pd.DataFrame(self.rows)),
            "curve_awesio.yml": awesio_text(
                self.table, design.name or name, design.reference_height_m, profile, config
            ),
        }
        if costs := self.reference_costs():
            files["costs.csv"] = csv(costs.table().reset_index())
        return files


@cache
def _solver_hash() -> str:
    sources = sorted(Path(kite.__file__).parent.glob("*.py"))
    return hashlib.sha256(scipy.__version__.encode() + b"".join(path.read_bytes() for path in sources)).hexdigest()


def _digest(result: Any) -> str:
    return hashlib.sha256(json.dumps(result).encode()).hexdigest()


def solve(design: Design) -> Solved:
    """Solve a design, or take a fixed wing's result from the cache. An entry that is damaged is made again."""
    if isinstance(design, SoftKite):
        return Solved(design, solve_soft_kite(design), [])
    request = {"design": design.model_dump(mode="json", exclude={"name", "costs"}), "solver": _solver_hash()}
    path = entry_path("kites", "curve", request)
    with suppress(OSError, ValueError, KeyError, TypeError):
        entry = json.loads(path.read_bytes())
        if (entry["format_version"], entry["request"], entry["sha256"]) == (
            CACHE_VERSION,
            request,
            _digest(entry["result"]),
        ):
            return Solved(design, **entry["result"])
    result = vars(solve_fixed_wing(design))
    with suppress(OSError):  # a cache that cannot be written costs only time
        entry = {"format_version": CACHE_VERSION, "request": request, "result": result, "sha256": _digest(result)}
        write_atomic(path, json.dumps(entry))
    return Solved(design, **result)


def solve_file(source: Path | str, changes: Mapping[str, Any] | None = None) -> Solved:
    """Read a design and solve it. A refusal names the file."""
    design = read_design(source, changes)
    try:
        return solve(design)
    except InputError as error:
        raise InputError(f"{design_name(source)}: {error}") from None

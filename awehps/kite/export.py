"""A solved design as text: what ``awehps kite`` prints, and the files that it writes."""

import numpy as np
import pandas as pd

from awehps.inputs.awesio import awesio_text
from awehps.inputs.kite_table import CONDITIONS, FORMAT_VERSION
from awehps.kite.cost import THESIS_MEAN_WIND_M_S
from awehps.kite.solved import SolvedDesign
from awehps.power_curve import COLUMNS


def design_summary(solved: SolvedDesign) -> str:
    """Return the curve, its wind speeds and any costs, for a terminal."""
    speeds = solved.speeds_m_s
    lines = [
        pd.DataFrame(solved.rows)[list(COLUMNS)].round(3).to_string(index=False, max_rows=60),
        f"Cut-in {speeds.cut_in:g}, rated {speeds.rated:g} and cut-out {speeds.cut_out:g} m/s, at "
        f"{solved.design.reference_height_m:g} m.",
    ]
    if solved.design.tether_diameter_m:
        total = solved.costs().table().sum()
        lines.append(
            f"Without its store it costs {total['capex_eur']:,.0f} EUR, and {total['opex_eur_per_year']:,.0f} EUR/year "
            f"at a mean wind of {THESIS_MEAN_WIND_M_S:g} m/s."
        )
    return "\n".join(lines)


def _csv(table: pd.DataFrame) -> str:
    return table.assign(format_version=FORMAT_VERSION).to_csv(index=False, lineterminator="\n", float_format="%.10g")


def _awesio(solved: SolvedDesign, name: str) -> str:
    design = solved.design
    heights_m = np.union1d(design.profile_heights_m or np.arange(20.0, 1001, 20), design.reference_height_m)
    profile = dict(zip(heights_m.tolist(), design.wind_ratio(heights_m).round(6).tolist(), strict=True))
    config = {
        "wing_area": design.wing_area_m2,
        "nominal_electrical_power": round(1000 * float(solved.table["power_kw"].max()), 3),
        "cut_in_wind_speed": solved.speeds_m_s.cut_in,
        "cut_out_wind_speed": solved.speeds_m_s.cut_out,
        "storage_efficiency": design.storage_efficiency,
        "air_density": design.air_density_kg_m3,
    }
    return awesio_text(solved.table, design.name or name, design.reference_height_m, profile, config)


def design_files(solved: SolvedDesign, name: str) -> dict[str, str]:
    """Return the content of each file, by its name. ``name`` is the kite's, if its design gives none."""
    curve = solved.table[[*COLUMNS, *CONDITIONS]]
    if not solved.design.profile_heights_m:
        curve = curve.assign(shear_exponent=solved.design.shear_exponent)
    files = {
        "curve.csv": _csv(curve),
        "cycles.csv": _csv(pd.DataFrame(solved.rows)),
        "curve_awesio.yml": _awesio(solved, name),
    }
    if solved.design.tether_diameter_m:
        files["costs.csv"] = _csv(solved.costs().table().reset_index())
    return files

"""The explorations of release d6fde56 whose arguments have changed, or that are now a few lines of a notebook."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
import pandas as pd

from awehps import explore
from awehps._released.results import SCENARIOS, Outcome
from awehps.degradation import DepthCurve, Duty, miner_damage
from awehps.kite import FixedWing
from awehps.smoothing import PumpingCycle
from awehps.study import Study, StudyResults

#: The depth below which a cycle counts as shallow. [-]
SHALLOW = 0.05
_DEPTH_CLASSES_PERCENT = (0, 0.1, 0.3, 1, 3, 10, 30, 60, 100)

MODELS = {name: explore.AGEING_MODELS[name] for name in ("throughput", "rainflow", "lfp")}


def by_model(results: StudyResults) -> pd.DataFrame:
    """The results under each ageing model, indexed by model and scenario."""
    tables = {label: results.varied({"ageing.model": name}).table for name, label in MODELS.items()}
    return pd.concat(tables, names=["model"])


def spectrum(duty: Duty) -> pd.DataFrame:
    """Cycles a year by cause, in classes of depth."""
    columns = {}
    for cause, cycles in (("Smoothing", duty.smoothing), ("Trading", duty.trading)):
        moving = cycles[cycles["depth"] > 0]
        depth_percent = np.minimum(100 * moving["depth"], 100)
        counts, _ = np.histogram(depth_percent, _DEPTH_CLASSES_PERCENT, weights=moving["count"])
        columns[cause] = counts / duty.years
    classes = [f"{low:g} to {high:g} %" for low, high in pairwise(_DEPTH_CLASSES_PERCENT)]
    return pd.DataFrame(columns, pd.Index(classes, name="depth"))


def shallow_share(duty: Duty, model: DepthCurve) -> float:
    """The share of the cycle damage that comes from shallow cycles."""
    cycles = duty.cycles
    of_all = miner_damage(cycles, model.cycles_to_failure)
    of_shallow = miner_damage(cycles[cycles["depth"] < SHALLOW], model.cycles_to_failure)
    return of_shallow / of_all if of_all else 0.0


def count_check(outcome: Outcome, steps: slice, cycle: PumpingCycle, model: DepthCurve) -> dict[str, float]:
    """The damage over some steps, by the way in which cycles are counted."""
    return explore.check_cycle_count(outcome.result.duty, steps, cycle, model.cycles_to_failure).to_dict()


def corrections(study: Study) -> pd.DataFrame:
    """The results after each correction of the published method, indexed by step and scenario."""
    return explore.thesis_corrections(StudyResults(study))


def by_step(steps: pd.DataFrame, column: str) -> pd.DataFrame:
    """One figure of :func:`corrections`, with a column for each scenario."""
    return steps[column].unstack().reindex(index=steps.index.unique("step"), columns=list(SCENARIOS))


def sizes(design: FixedWing, area_factors: Iterable[float], rating_factors: Iterable[float]) -> pd.DataFrame:
    """Points for a sweep: multiples of the wing area and the rating. The tether's force grows with the rating."""
    area, rating = np.meshgrid(list(area_factors), list(rating_factors))
    points = {
        "kite.wing_area_m2": area.ravel() * design.wing_area_m2,
        "kite.rated_power_kw": rating.ravel() * design.rated_power_kw,
        "kite.design_tether_force_n": rating.ravel() * design.design_tether_force_n,
    }
    return pd.DataFrame(points)

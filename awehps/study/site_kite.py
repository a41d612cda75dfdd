"""A study's kite in the site's own profiles: a design solved in each, or the nearest curves of an awesIO file."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from awehps.errors import InputError, Note
from awehps.inputs.awesio import AwesioCurves, load_awesio
from awehps.inputs.memory import Data
from awehps.kite import THESIS_DESIGN, load_design, solve_profiles
from awehps.kite.design import KiteDesign
from awehps.profiles import ProfileCurves, WindProfiles, curve_by_profile
from awehps.study.designs import design_name, solve_with_cache
from awehps.study.keys.kite import NEED_KEYS, KiteKeys
from awehps.study.kite_sources import (
    KITE_DATA_KEYS,
    THESIS_COSTS,
    KiteSource,
    awesio_height_m,
    design_changes,
    from_awesio,
    from_solved,
    names_awesio,
    phase_mean_notes,
)
from awehps.study.kites import StudyKite, kite_of, own_need, with_kite_name
from awehps.study.loaded_inputs import Inputs
from awehps.study.shear import speed_ratio, yield_change

#: A note is given if the wind above the highest known height accounts for this share of the yield, or more. [-]
_LEAST_NOTED_CHANGE = 0.01
#: The tether's length, which alone of the investment depends on the profiles, does not depend on this.
_ANY_LIFE_YEARS = 25


def _source(keys: KiteKeys, data: Data) -> KiteDesign | AwesioCurves:
    """The design, or the file of curves, that can follow the site's profiles."""
    if keys.table and names_awesio(keys) and not data.keys() & set(KITE_DATA_KEYS):
        return load_awesio(keys.table)
    if keys.table or keys.measurements or data.keys() & set(KITE_DATA_KEYS):
        raise InputError(
            "kite.wind_profile = site needs a curve for each profile, and a table or measurements give one; name a "
            "design in kite.design, or an awesIO file of several profiles in kite.table"
        )
    return load_design(THESIS_DESIGN if keys.design in (None, "thesis") else keys.design, design_changes(keys))


def reference_height_m(keys: KiteKeys, data: Data) -> float:
    """The height at which the kite's wind is stated. Nothing is solved for it."""
    source = _source(keys, data)
    return awesio_height_m(source, keys) if isinstance(source, AwesioCurves) else source.reference_height_m


def _of_design(design: KiteDesign, keys: KiteKeys, inputs: Inputs) -> tuple[WindProfiles, list[KiteSource]]:
    profiles = inputs.aloft.profiles(design.reference_height_m, keys.profile_clusters)
    try:
        solved = solve_profiles(design, profiles, solve=solve_with_cache)
    except InputError as error:
        raise InputError(f"{design_name(keys.design or 'thesis')}: {error}") from None
    found = [from_solved(one, keys) for one in solved.values()]
    if keys.design is None:  # only the wind differs from the default study's
        found = [replace(one, costs=THESIS_COSTS) for one in found]
    return profiles, found


def _of_awesio(curves: AwesioCurves, keys: KiteKeys, inputs: Inputs) -> tuple[WindProfiles, list[KiteSource]]:
    if curves.ratios is None or len(curves.ratios) < 2:
        raise InputError(
            f"{curves.name}: kite.wind_profile = site needs curves for several profiles, each with its wind_profile at "
            "the altitudes; name a design in kite.design, or leave that key out"
        )
    height_m = awesio_height_m(curves, keys)
    aloft = inputs.aloft
    profiles = aloft.profiles(height_m, count=1)
    if aloft.table is None:
        profiles = profiles.sorted_into(curves.ratios)
    else:
        profiles = replace(profiles, ratios=curves.ratios).fitted_to(aloft.table)
    return profiles, [from_awesio(curves, keys, number) for number in curves.ratios.index]


def _shared_notes(kites: dict[int, StudyKite], *, by_number: bool) -> list[str]:
    """Each note on the kites once; ``by_number``, with the profiles for which it holds unless that is all."""
    holders = defaultdict(list)
    for number, kite in kites.items():
        for note in kite.notes:
            if getattr(note, "code", "") != "phase-means":
                holders[note].append(str(number))
    notes: list[str] = []
    for note, numbers in holders.items():
        where = "" if len(numbers) == len(kites) or not by_number else f" (wind profile {', '.join(numbers)})"
        notes.append(Note(getattr(note, "code", "kite"), f"{note}{where}"))
    return notes


def _coverage_notes(profiles: WindProfiles, keys: KiteKeys, inputs: Inputs, *, is_clustered: bool) -> list[Note]:
    """Say for how many steps the profile is not known, and if the number of clusters had no use."""
    origin = inputs.aloft.origin
    notes = []
    unknown_share = profiles.at(inputs.series.index).isna().mean()
    if unknown_share:
        steps = "any step" if unknown_share == 1 else f"{100 * unknown_share:.2g} % of the steps"
        text = (
            f"{origin}: it gives no profile for {steps} of the study. There the kite yields the mean over the profiles "
            "that occur at that wind speed, so they do not meet the prices step by step"
        )
        notes.append(Note("profile-unknown", text))
    if not is_clustered and keys.profile_clusters != KiteKeys().profile_clusters:
        notes.append(Note("idle-key", "kite.profile_clusters is not used, as the profiles are an awesIO file's."))
    return notes


def _extrapolation_notes(curve: ProfileCurves, kites: dict[int, StudyKite], inputs: Inputs) -> list[Note]:
    """Say what rests on wind above the highest height that is known: the yield if it rose no further there."""
    mean_wind = inputs.aloft.mean_wind
    flying_m = {number: kite.solved.flying_height_m for number, kite in kites.items() if kite.solved}
    if mean_wind is None:
        return []
    highest_m = mean_wind.index[-1]
    origin = inputs.aloft.origin
    profiles = curve.profiles
    if not flying_m:
        if highest_m > profiles.reference_height_m:
            return []
        text = f"{origin}: its highest wind is at {highest_m:g} m, so profiles are told apart only by the wind below"
        return [Note("profile-doubt", text)]
    if max(flying_m.values()) <= highest_m:
        return []

    known_up_to_m = max(highest_m, profiles.reference_height_m)
    factors = []
    for number, height_m in flying_m.items():
        factors.append(speed_ratio(profiles.ratios.loc[number], max(height_m, known_up_to_m), known_up_to_m))
    wind = inputs.series["wind_speed_m_s"]
    change = yield_change(curve, wind, profiles.weights(wind) @ np.array(factors))
    if not abs(change) >= _LEAST_NOTED_CHANGE and len(mean_wind) > 2:
        return []
    heights = f"only at {mean_wind.index[0]:g} and {highest_m:g} m" if len(mean_wind) == 2 else f"up to {highest_m:g} m"
    text = (
        f"{origin}: it has wind {heights}, and the kite flies at up to {max(flying_m.values()):.0f} m. Higher up, the "
        f"shear is assumed to fade, and no jet can show. If the wind stayed level above {known_up_to_m:g} m, the "
        f"yield would change by about {100 * change:+.0f} %; profiles.source can name a model with more heights"
    )
    return [Note("profile-doubt", text)]


def _single_curve(kites: dict[int, StudyKite], profiles: WindProfiles) -> ProfileCurves:
    """The curves of one kite of the farm, joined."""
    return curve_by_profile({number: kite.smoothing.single for number, kite in kites.items()}, profiles)


def _kites(sources: dict[int, KiteSource], profiles: WindProfiles, keys: KiteKeys) -> dict[int, StudyKite]:
    """The kite in each profile. A need that the study states is that of the hardest profile, and scales all alike."""
    stated = [name for name in NEED_KEYS if getattr(keys, name)]
    scaled = [name for name in stated if all(own_need(source, name) > 0 for source in sources.values())]
    if not scaled:
        return {number: kite_of(source, keys) for number, source in sources.items()}

    without = keys.model_copy(update=dict.fromkeys(scaled))
    unscaled = {number: kite_of(replace(source, notes=[]), without) for number, source in sources.items()}
    curve = _single_curve(unscaled, profiles)
    own = {
        "smoothing_power_kw": curve.smoothing_power_kw,
        "smoothing_energy_kwh": curve.smoothing_energy_kwh,
        "cycle_time_s": own_need(sources[curve.hardest_profile], "cycle_time_s"),
    }
    kites = {}
    for number, source in sources.items():
        needs = {name: own_need(source, name) * getattr(keys, name) / own[name] for name in scaled}
        kites[number] = kite_of(source, keys.model_copy(update=needs))
    return kites


def load_site_kite(keys: KiteKeys, inputs: Inputs, data: Data) -> StudyKite:
    """The kite of a study's keys, with a curve for each of the profiles of its site."""
    source = _source(keys, data)
    if isinstance(source, AwesioCurves):
        profiles, found = _of_awesio(source, keys, inputs)
    else:
        profiles, found = _of_design(source, keys, inputs)
    kites = _kites(dict(zip(profiles.ratios.index, found, strict=True)), profiles, keys)
    curve = curve_by_profile({number: kite.curve for number, kite in kites.items()}, profiles)

    of_peaks = phase_mean_notes(found[0], keys, _single_curve(kites, profiles).smoothing_power_kw)
    is_clustered = inputs.aloft.table is not None and not isinstance(source, AwesioCurves)
    notes = [
        *(note for note in inputs.aloft.notes if note not in inputs.notes),
        *_shared_notes(kites, by_number=not isinstance(source, AwesioCurves)),
        *(with_kite_name(found[0].name, note) for note in of_peaks),
        *_coverage_notes(profiles, keys, inputs, is_clustered=is_clustered),
        *_extrapolation_notes(curve, kites, inputs),
    ]

    hardest = kites[curve.hardest_profile]
    kite = replace(hardest, curve=curve, assumed_wind=None, by_profile=tuple(kites.values()))
    kite = replace(kite, notes=tuple(dict.fromkeys(notes)))
    if keys.design is None:
        return replace(kite, solved=None)
    costs = kite.site_costs(inputs.series["wind_speed_m_s"], _ANY_LIFE_YEARS)
    if costs is None or keys.capex_eur is not None:
        return kite
    return replace(kite, capex_eur=keys.count * sum(costs.capex_eur.values()))

"""Wind resources in awesIO files: a site's profiles, with how often each occurs at each wind speed."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from awehps.errors import DataWarning, InputError, Note, require_kind
from awehps.files import write_atomic
from awehps.inputs.awesio_format import (
    MAX_BYTES,
    WIND_RESOURCE,
    as_text,
    at,
    check_schema,
    list_of,
    metadata_of,
    number_of,
    numbers_of,
    speed_ratios,
)
from awehps.inputs.yaml_file import read_yaml
from awehps.timeline import Array

if TYPE_CHECKING:  # loaded on use, as SciPy comes with it
    from awehps.profiles import WindProfiles

#: The probabilities must add up to 100 per cent, or to 1, within this share. [-]
_SUM_TOLERANCE = 0.005
#: At the reference height, a profile's ratio must be 1 within this. [-]
_RATIO_TOLERANCE = 0.02


def _ratios(content: dict[str, Any], reference_height_m: float) -> pd.DataFrame:
    """The shapes. Early files call them clusters."""
    from awehps.profiles import smooth_profile

    listed = list_of(content.get("profiles") or content.get("clusters"), "profiles")
    numbers = numbers_of([at(profile, "id") or position for position, profile in enumerate(listed, 1)], "id")
    if len(set(numbers)) < len(numbers) or (numbers % 1).any() or np.abs(numbers).max() > 10**9:
        raise InputError("each profile needs a whole number of its own as its id")
    ratios = speed_ratios(content, dict(zip(numbers.astype(int).tolist(), listed, strict=True)))
    at_reference = ratios.apply(smooth_profile, axis=1, heights_m=[reference_height_m]).iloc[:, 0]
    errors = (at_reference - 1).abs()
    if errors.max() > _RATIO_TOLERANCE:
        raise InputError(
            f"profile {errors.idxmax()} is {at_reference[errors.idxmax()]:.3g} at the reference height of "
            f"{reference_height_m:g} m, and must be 1 there"
        )
    return ratios.div(at_reference, axis=0)


def _bin_centres_m_s(content: dict[str, Any]) -> Array:
    bins = content.get("wind_speed_bins")
    centres_m_s = numbers_of(at(bins, "bin_centers") or at(bins, "bin_centers_m_s"), "wind_speed_bins.bin_centers")
    if centres_m_s[0] < 0 or centres_m_s[-1] > 120 or (np.diff(centres_m_s) <= 0).any():
        raise InputError("wind_speed_bins.bin_centers must rise, within 0 to 120 m/s")
    return centres_m_s


def _shares(content: dict[str, Any], shape: tuple[int, int]) -> Array:
    """The share of the time by profile and wind speed, summed over the directions."""
    key = "probability_matrix.data"
    try:
        matrix = np.array(list_of(at(content, "probability_matrix", "data"), key), dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{key} must hold numbers, in lists of equal lengths") from None
    if matrix.ndim not in (2, 3) or matrix.shape[:2] != shape:
        raise InputError(f"{key} has the shape {matrix.shape}, for {shape[0]} profile(s) and {shape[1]} wind speeds")
    if not ((matrix >= 0) & (matrix <= 100 * (1 + _SUM_TOLERANCE))).all():
        raise InputError(f"{key} must hold probabilities from 0 to 100 per cent")
    total = matrix.sum()
    if min(abs(total / 100 - 1), abs(total - 1)) > _SUM_TOLERANCE:
        raise InputError(f"{key} adds up to {total:.4g}, and must add up to 100 per cent, or to 1")
    return matrix.reshape(*shape, -1).sum(axis=2) / total


def load_wind_resource(path: Path) -> tuple["WindProfiles", list[str]]:
    """Do as :func:`read_wind_resource`, and return its notes."""
    from awehps.profiles import WindProfiles

    content = read_yaml(path, MAX_BYTES)
    metadata = content.get("metadata")
    notes: list[str] = []
    try:
        check_schema(metadata, WIND_RESOURCE, notes)
        key = "metadata.reference_height"
        height_m = number_of(at(metadata, "reference_height") or at(metadata, "reference_height_m"), key)
        if not 0 < height_m < 1e5:
            raise InputError(f"{key} is missing, or is no height above the ground")
        ratios = _ratios(content, height_m)
        centres_m_s = _bin_centres_m_s(content)
        shares = _shares(content, (len(ratios), len(centres_m_s)))
    except InputError as error:
        raise InputError(f"{path.name}: read as an awesIO wind resource, {error}") from None
    frequencies = pd.DataFrame(shares.T, pd.Index(centres_m_s, name="wind_speed_m_s"), ratios.index)
    return WindProfiles(ratios, height_m, frequencies), [Note("reading", f"{path.name}: {note}") for note in notes]


def read_wind_resource(path: str | Path) -> "WindProfiles":
    """Read a site's profiles and their frequencies from an awesIO wind resource.

    The kite is taken to face the wind at its own height. So each profile is the length of its two components, and the
    frequencies are summed over the directions.

    Parameters
    ----------
    path : str or Path
        A YAML file in awesIO, the exchange format of airborne wind energy.

    Returns
    -------
    WindProfiles
        Without times, as the format has none.

    Warns
    -----
    DataWarning
        If the file is of another minor version than 0.1.
    """
    profiles, notes = load_wind_resource(Path(path).expanduser())
    for note in notes:
        warnings.warn(note, DataWarning, stacklevel=2)
    return profiles


def _rounded(values: Any) -> list[float]:
    return [float(f"{value:.10g}") for value in values]


def write_wind_resource(
    profiles: "WindProfiles", path: str | Path, *, name: str = "Wind resource", source: str = "not stated"
) -> None:
    """Write a site's profiles and their frequencies as an awesIO wind resource, for other tools or for a study.

    The format has no times. Directions are not known here, so the file has one bin for all, and no cross-wind.

    Parameters
    ----------
    profiles : WindProfiles
        As from :func:`awehps.profiles.cluster_profiles`.
    path : str or Path
        The YAML file to write. One that is there is replaced.
    name : str, optional
        The name in the file's metadata.
    source : str, optional
        Where the wind came from, with the credit that its terms ask for.
    """
    from awehps.profiles import WindProfiles

    require_kind("profiles", profiles, WindProfiles, "profiles.cluster_profiles makes them")
    frequencies = profiles.frequencies
    heights_m = _rounded(profiles.ratios.columns)
    description = "Wind profiles and their frequencies, clustered by awehps"
    content = {
        "metadata": {
            **metadata_of(WIND_RESOURCE, str(name), description, "Wind speeds only: directions are not resolved"),
            "data_source": str(source),
            "reference_height": float(profiles.reference_height_m),
            "altitude_range": [heights_m[0], heights_m[-1]],
            "n_profiles": len(profiles),
            "n_wind_speed_bins": len(frequencies),
            "n_wind_direction_bins": 1,
            "wind_direction_bin_width": 360.0,
        },
        "altitudes": heights_m,
        "wind_speed_bins": {"bin_edges": _rounded(profiles.bin_edges_m_s), "bin_centers": _rounded(frequencies.index)},
        "wind_direction_bins": {"bin_edges": [0.0, 360.0], "bin_centers": [180.0]},
        "profiles": [
            {"id": int(number), "u_normalized": _rounded(ratios), "v_normalized": [0.0] * len(ratios)}
            for number, ratios in profiles.ratios.iterrows()
        ],
        "probability_matrix": {
            "description": "Per cent of the time",
            "dimensions": "[n_profiles x n_wind_speed_bins x n_wind_direction_bins]",
            "data": [[[share] for share in _rounded(100 * shares)] for _, shares in frequencies.items()],
        },
    }
    write_atomic(Path(path).expanduser(), as_text(content))

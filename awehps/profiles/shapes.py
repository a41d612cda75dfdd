"""A site's wind as a few profiles: their shapes, how often each occurs, and when."""

import hashlib
import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from awehps.errors import InputError
from awehps.heights import CALM_M_S
from awehps.profiles.shear import checked_profile, require_height, smooth_profile, wind_at_height
from awehps.timeline import Array, hold

#: The heights that decide to which profile a step belongs. Kites fly within them. [m]
CLUSTERING_HEIGHTS_M = (50.0, 500.0)
#: The width of the bins of wind speed in which profiles are counted. [m/s]
BIN_WIDTH_M_S = 1.0


def clustering_heights(heights_m: pd.Index, reference_height_m: float) -> pd.Index:
    """The heights by which profiles are told apart: those where kites fly, or all if there are none."""
    others_m = heights_m[heights_m != reference_height_m]
    lowest_m, highest_m = CLUSTERING_HEIGHTS_M
    within_m = others_m[(others_m >= lowest_m) & (others_m <= highest_m)]
    return within_m if len(within_m) else others_m


def _nearest(step_ratios: pd.DataFrame, shapes: pd.DataFrame) -> pd.Series:
    """For each step, the row of ``shapes`` that is nearest at the heights that the step has; NaN if it has none."""
    distances = {number: ((step_ratios - shape) ** 2).sum(axis=1) for number, shape in shapes.iterrows()}
    nearest = pd.DataFrame(distances).idxmin(axis=1).astype(float)
    return nearest.where(step_ratios.notna().any(axis=1)).rename("profile")


def _frequencies(by_step: pd.Series, wind: pd.Series, numbers: pd.Index) -> pd.DataFrame:
    """The share of the known steps in each bin of wind speed, by its centre, and each profile."""
    known = by_step.notna().to_numpy()
    bin_number = (wind.to_numpy()[known] // BIN_WIDTH_M_S).astype(int)
    counts = np.zeros((bin_number.max() + 1, len(numbers)))
    np.add.at(counts, (bin_number, numbers.get_indexer(by_step[known].astype(int))), 1)
    centres_m_s = (np.arange(len(counts)) + 0.5) * BIN_WIDTH_M_S
    return pd.DataFrame(counts / known.sum(), pd.Index(centres_m_s, name="wind_speed_m_s"), numbers)


@dataclass(frozen=True, eq=False, repr=False)
class WindProfiles:
    """The few profiles that stand for a site's wind, how often each occurs, and when.

    :func:`cluster_profiles` makes them, and :func:`awehps.inputs.read_wind_resource` reads them.

    Attributes
    ----------
    ratios : DataFrame
        A row for each ``profile`` by its number, and a column for each height in metres: the wind over that at the
        reference height. [-]
    reference_height_m : float
        [m]
    frequencies : DataFrame
        A row for each bin of wind speed at the reference height, by its centre, and a column for each profile: the
        share of the time. They add up to 1. [-]
    by_step : Series or None
        The number of each step's profile, and NaN where that is not known. A table of frequencies alone has none.
    """

    ratios: pd.DataFrame
    reference_height_m: float
    frequencies: pd.DataFrame
    by_step: pd.Series | None = None

    def __len__(self) -> int:
        return len(self.ratios)

    def __repr__(self) -> str:
        heights_m = self.ratios.columns
        when = "by wind speed alone" if self.by_step is None else f"for {self.by_step.count():,} steps"
        return (
            f"WindProfiles({len(self)} from {heights_m[0]:g} to {heights_m[-1]:g} m, relative to "
            f"{self.reference_height_m:g} m, {when})"
        )

    @property
    def table(self) -> pd.DataFrame:
        """By profile: its ``time_share``, its ``mean_wind_m_s`` by the bins, and its ``shear_exponent``.

        The exponent is that from the reference height to twice that height.
        """
        time_share = self.frequencies.sum()
        doubled_m = 2 * self.reference_height_m
        exponents = [math.log2(smooth_profile(shape, doubled_m).iloc[0]) for _, shape in self.ratios.iterrows()]
        columns = {
            "time_share": time_share,
            "mean_wind_m_s": self.frequencies.index.to_numpy() @ self.frequencies / time_share.where(time_share > 0),
            "shear_exponent": pd.Series(exponents, self.ratios.index),
        }
        return pd.DataFrame(columns).rename_axis("profile")

    @property
    def mean_ratios(self) -> pd.Series:
        """By height, the mean wind over the mean wind at the reference height, by the bins. [-]."""
        weights_m_s = self.frequencies.index.to_numpy() @ self.frequencies
        return weights_m_s @ self.ratios / weights_m_s.sum()

    @property
    def strongest_wind_m_s(self) -> pd.Series:
        """By profile, the upper edge of the last bin in which it occurs. [m/s].

        It is infinite for those of the site's last bin, as they also stand for any stronger wind.
        """
        upper_edges_m_s = (self.frequencies > 0).mul(self.bin_edges_m_s[1:], axis=0).max()
        return upper_edges_m_s.mask(upper_edges_m_s == upper_edges_m_s.max(), math.inf)

    def weights(self, wind_speed_m_s: pd.Series | ArrayLike) -> Array:
        """For each step a row, with the share that each profile has in it.

        A step whose profile is known has that one alone. Any other has them all, as often as they occur at its wind
        speed. So has a forecast, and any wind that comes without its times.

        Parameters
        ----------
        wind_speed_m_s : Series or array
            At the reference height. [m/s]
        """
        speed_m_s = np.atleast_1d(np.asarray(wind_speed_m_s, dtype=float))
        occurring = self.frequencies[self.frequencies.sum(axis=1) > 0]
        centres_m_s = occurring.index.to_numpy()
        shares_by_bin = occurring.div(occurring.sum(axis=1), axis=0).to_numpy()
        nearest_bin = np.searchsorted((centres_m_s[:-1] + centres_m_s[1:]) / 2, speed_m_s, side="right")
        weights = shares_by_bin[nearest_bin]

        if self.by_step is not None and isinstance(wind_speed_m_s, pd.Series):
            numbers = self.at(wind_speed_m_s.index).to_numpy()
            known = ~np.isnan(numbers)
            weights[known] = numbers[known, np.newaxis] == self.ratios.index.to_numpy()
        return weights

    def at(self, times: pd.Index) -> pd.Series:
        """The number of the profile at each of some times; NaN where that is not known.

        Parameters
        ----------
        times : DatetimeIndex
            With a time zone.
        """
        by_step = self.by_step
        if by_step is not None and by_step.index.equals(times):
            return by_step.copy()
        if by_step is None or not all(getattr(index, "tz", None) for index in (times, by_step.index)):
            return pd.Series(np.nan, times, name="profile")
        return pd.Series(hold(by_step, times), times, name="profile")

    def fitted_to(self, profile: pd.DataFrame) -> "WindProfiles":
        """The same shapes at another site or time: each step takes the nearest, and the frequencies follow.

        Parameters
        ----------
        profile : DataFrame
            A profile table. [m/s]
        """
        table = checked_profile(profile)
        wind = wind_at_height(table, self.reference_height_m)
        heights_m = clustering_heights(table.columns, self.reference_height_m)
        step_ratios = table[heights_m].div(wind.clip(lower=CALM_M_S), axis=0)
        shapes = self.ratios.apply(smooth_profile, axis=1, heights_m=heights_m)
        by_step = _nearest(step_ratios, shapes)
        if by_step.isna().all():
            raise InputError("profile has no step with wind at two heights")
        return replace(self, frequencies=_frequencies(by_step, wind, self.ratios.index), by_step=by_step)

    def sorted_into(self, ratios: pd.DataFrame) -> "WindProfiles":
        """The same wind in other shapes: each profile's time goes to the nearest of those.

        Parameters
        ----------
        ratios : DataFrame
            As the attribute, and relative to the same height. [-]
        """
        heights_m = clustering_heights(self.ratios.columns, self.reference_height_m)
        shapes = ratios.apply(smooth_profile, axis=1, heights_m=heights_m)
        nearest = _nearest(self.ratios[heights_m], shapes).astype(int)
        frequencies = self.frequencies.T.groupby(nearest).sum().reindex(ratios.index, fill_value=0.0).T
        by_step = None if self.by_step is None else self.by_step.map(nearest).astype(float)
        return WindProfiles(ratios, self.reference_height_m, frequencies, by_step)

    def relative_to(self, height_m: float) -> "WindProfiles":
        """The same wind, stated at another reference height.

        Each profile's wind speeds scale with its ratio there, and its frequencies are shared out over the new bins.

        Parameters
        ----------
        height_m : float
            [m]
        """
        require_height("height_m", height_m)
        if height_m == self.reference_height_m:
            return self
        heights_m = self.ratios.columns.union([height_m])
        shapes = self.ratios.apply(smooth_profile, axis=1, heights_m=heights_m)
        scales = shapes[height_m]

        old_edges_m_s = self.bin_edges_m_s
        edges_m_s = np.arange(0, old_edges_m_s[-1] * scales.max() + BIN_WIDTH_M_S, BIN_WIDTH_M_S)
        frequencies = {}
        for number, shares in self.frequencies.items():
            shares_below = np.append(0.0, shares.cumsum())
            frequencies[number] = np.diff(np.interp(edges_m_s, scales[number] * old_edges_m_s, shares_below))
        centres_m_s = pd.Index(edges_m_s[:-1] + BIN_WIDTH_M_S / 2, name="wind_speed_m_s")
        table = pd.DataFrame(frequencies, centres_m_s).rename_axis(columns="profile")
        return WindProfiles(shapes.div(scales, axis=0), float(height_m), table, self.by_step)

    def digest(self) -> str:
        """A hash of the shapes, their frequencies and their times."""
        digest = hashlib.sha256(repr((self.reference_height_m, self.ratios.columns.tolist())).encode())
        for table in (self.ratios, self.frequencies, self.by_step):
            if table is not None:
                digest.update(pd.util.hash_pandas_object(table).to_numpy().tobytes())
        return digest.hexdigest()

    @property
    def bin_edges_m_s(self) -> Array:
        """The edges of the bins of ``frequencies``, half-way between their centres. [m/s]."""
        centres_m_s = self.frequencies.index.to_numpy()
        if len(centres_m_s) == 1:
            return np.maximum(centres_m_s[0] + np.array([-0.5, 0.5]) * BIN_WIDTH_M_S, 0)
        inner_m_s = (centres_m_s[:-1] + centres_m_s[1:]) / 2
        first_m_s = max(2 * centres_m_s[0] - inner_m_s[0], 0)
        last_m_s = 2 * centres_m_s[-1] - inner_m_s[-1]
        return np.array([first_m_s, *inner_m_s, last_m_s])

"""What a study knows of the wind above the kite's reference height, and where that comes from."""

from dataclasses import dataclass
from functools import cached_property, partial

import pandas as pd

from awehps.errors import InputError, Note
from awehps.inputs.download import downloaded_profile, years_of
from awehps.inputs.memory import PROFILES, Data
from awehps.inputs.options import Coordinates, SeriesOptions, WindOptions
from awehps.inputs.provenance import Obtained
from awehps.inputs.read import filled_by_height, find_wind_profile
from awehps.inputs.reading import Reading
from awehps.inputs.wind_resource import load_wind_resource
from awehps.inputs.yaml_file import has_yaml_suffix
from awehps.profiles import WindProfiles, cluster_profiles
from awehps.study.keys.study import Study
from awehps.study.sources import read_own
from awehps.timeline import Period

_READ_OPTIONS = (*SeriesOptions.model_fields, "unit")
_CURE = "give wind at several heights, name it in profiles.file, or set profiles.source to newa or nora3"


@dataclass(frozen=True, eq=False)
class WindAloft:
    """A site's wind at several heights: as a series, as an awesIO wind resource, or the reason why there is none.

    Attributes
    ----------
    origin : str
    table : DataFrame or None
        A column for each height, on a time axis of its own. [m/s]
    resource : WindProfiles or None
    notes : tuple of str
        On its reading. They matter only if the kite flies in it.
    fault : str
    """

    origin: str = ""
    table: pd.DataFrame | None = None
    resource: WindProfiles | None = None
    notes: tuple[str, ...] = ()
    fault: str = "the wind is known at one height only"

    @cached_property
    def mean_wind(self) -> pd.Series | None:
        """By height, numbers in proportion to the mean wind; None if they are not known."""
        if self.resource is not None:
            return self.resource.mean_ratios
        if self.table is None:
            return None
        mostly_known = self.table.loc[:, self.table.count() >= self.table.count().max() / 2]
        mean_m_s = mostly_known.dropna().mean()
        return mean_m_s if len(mean_m_s) > 1 and (mean_m_s > 0).all() else None

    def profiles(self, height_m: float, count: int) -> WindProfiles:
        """The resource's profiles, or else ``count`` clusters of the series, relative to a height."""
        if self.resource is not None:
            return self.resource.relative_to(height_m)
        if self.table is None:
            raise InputError(f"the site's profiles are needed, but {self.fault}; {_CURE}")
        try:
            return cluster_profiles(self.table, count, reference_height_m=height_m)
        except InputError as error:
            raise InputError(f"{self.origin}: {error}") from None


def _of_reading(origin: str, reading: Reading, rule: SeriesOptions, period: Period | None = None) -> WindAloft:
    """Take the heights of a reading, within a period if there is one. Gaps that the rule does not fill stay."""
    remarks = reading.remarks
    table = reading.frame(whole=period is None)
    if period:
        remarks.require_answers(period)
        table = table[(table.index > period[0] - reading.step) & (table.index < period[1])]
    if table.shape[1] < 2 or len(table) < 2:
        raise InputError(f"{origin}: it has wind at fewer than two heights, or times")
    if rule.fill != "none":
        table = filled_by_height(table, rule, remarks)
    return WindAloft(origin, table.rename_axis(columns="height_m"), notes=tuple(remarks.notes), fault="")


def aloft_with_wind(wind: Obtained, rule: SeriesOptions, period: Period) -> WindAloft:
    """The other heights that came with a study's wind. A fault in them stops only what needs them."""
    reading = wind.reading
    fault = reading.profile_fault
    if reading.profile is not None:
        try:
            return _of_reading(wind.origin, reading.profile, rule, period)
        except InputError as error:
            fault = str(error)
    if fault:
        return WindAloft(wind.origin, fault=f"the wind's other heights cannot be read ({fault})")
    return WindAloft(wind.origin)


class _FileOptions(WindOptions):
    """The keys under ``profiles``, as the reader of wind takes them."""

    section = "profiles"


def _years(study: Study, period: Period) -> list[int]:
    from awehps.inputs.services import newa

    keys = study.profiles
    years = [keys.year] if keys.year else list(years_of(period))
    if keys.source == "newa" and not keys.year:
        return sorted({min(max(year, newa.YEARS[0]), newa.YEARS[-1]) for year in years})
    return years


def named_aloft(
    study: Study, data: Data, site: Coordinates | None, period: Period, timezone: str, *, retry: bool = False
) -> tuple[WindAloft, dict[str, Obtained]] | None:
    """Obtain the profiles that the keys under ``profiles`` name, with any download. None if they name none."""
    keys = study.profiles
    if keys.file and has_yaml_suffix(keys.file) and PROFILES not in data:
        resource, notes = load_wind_resource(keys.file)
        changed = [name for name in _READ_OPTIONS if getattr(keys, name) != getattr(_FileOptions(), name)]
        notes += [Note("idle-key", f"profiles.{name} does not apply to an awesIO wind resource.") for name in changed]
        return WindAloft(keys.file.name, resource=resource, notes=tuple(notes), fault=""), {}

    options = _FileOptions(**{name: getattr(keys, name) for name in _READ_OPTIONS})
    own = read_own(PROFILES, study, data, options, partial(find_wind_profile, site=study.site.point))
    if own:
        return _of_reading(own.origin, own.reading, options), {}
    if keys.source == "wind":
        return None
    if site is None:
        raise InputError(f"profiles.source = {keys.source} needs site.latitude and site.longitude")
    found = downloaded_profile(keys.source, site, _years(study, period), timezone, retry=retry)
    return _of_reading(found.origin, found.reading, options), {"profiles": found}

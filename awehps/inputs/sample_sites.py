"""The sites whose wind ships with the package."""

import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from awehps.errors import nearest
from awehps.files import bundled


class SampleSite(NamedTuple):
    """A site with a year of weather.

    ``sun_stamp`` is the part of its hour that a stamp of the sunlight marks. The source does not say, so it follows
    from how long after solar noon the sunlight is centred: half an hour, or not at all.
    """

    title: str
    country: str
    latitude: float
    longitude: float
    is_offshore: bool
    file: str
    year: int = 2012
    sun_stamp: str = "middle"

    @property
    def path(self) -> Path:
        """Where its file lies."""
        return bundled(f"data/sample/{self.file}_{self.year}.csv.gz")


#: Each site has wind at these heights. [m]
HEIGHTS_M = (50.0, 100.0, 150.0, 200.0)
DEFAULT_SITE = "hollandse_kust_noord"
SAMPLE_SITES = {
    DEFAULT_SITE: SampleSite("Hollandse Kust Noord", "Netherlands", 52.70, 4.29, True, "hkn", 2023, sun_stamp="end"),
    "horns_rev": SampleSite("Horns Rev", "Denmark", 55.53, 7.91, True, "horns_rev", sun_stamp="end"),
    "workum": SampleSite("Workum", "Netherlands", 52.98, 5.45, False, "workum"),
    "munster": SampleSite("Münster", "Germany", 51.97, 7.58, False, "munster"),
    "aalborg": SampleSite("Aalborg", "Denmark", 57.06, 9.92, False, "aalborg"),
    "brighton": SampleSite("Brighton", "United Kingdom", 50.82, -0.10, False, "brighton"),
    "karlsruhe": SampleSite("Karlsruhe", "Germany", 49.00, 8.40, False, "karlsruhe"),
    "perpignan": SampleSite("Perpignan", "France", 42.70, 2.86, False, "perpignan"),
}


def site_name(text: object) -> str:
    """Return the name of a bundled site, from any spelling of its title.

    >>> site_name("Münster"), site_name("Horns Rev")
    ('munster', 'horns_rev')
    """
    unaccented = unicodedata.normalize("NFKD", str(text)[:100]).encode("ascii", "ignore").decode()
    name = re.sub(r"[ -]+", "_", unaccented.strip().lower())
    if name not in SAMPLE_SITES:
        raise ValueError(f"is no bundled site; {nearest(name, SAMPLE_SITES)}")
    return name


def sample_sites() -> pd.DataFrame:
    """List the bundled sites. The study key ``site.name`` and :func:`sample_profile` take their names.

    Returns
    -------
    DataFrame
        By ``name``: ``title``, ``country``, ``latitude``, ``longitude``, ``is_offshore`` and the weather's ``year``.

    Examples
    --------
    >>> sample_sites().query("not is_offshore").index[:2].tolist()
    ['workum', 'munster']
    """
    table = pd.DataFrame(SAMPLE_SITES.values(), pd.Index(list(SAMPLE_SITES), name="name"))
    return table.drop(columns=["file", "sun_stamp"])

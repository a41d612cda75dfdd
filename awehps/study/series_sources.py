"""Where the series under ``series`` come from: data in memory, a file, ENTSO-E, or the bundled Danish sample."""

from functools import partial

from awehps.inputs.download import downloaded_from_entsoe, years_of
from awehps.inputs.provenance import Obtained
from awehps.inputs.read_series import find_series
from awehps.inputs.sample import bundled_imbalance
from awehps.study.keys.study import Study
from awehps.study.loaded_inputs import Inputs
from awehps.study.sources import read_own

#: The kinds that are read as another kind is.
_READ_AS = {"node_load": "load", "system_load": "load"}


def obtain_series(kind: str, study: Study, inputs: Inputs, *, retry: bool = False) -> Obtained | None:
    """Read or download the series that a study names for one kind.

    Parameters
    ----------
    kind : str
        A section under ``series``, such as ``"load"``.
    study : Study
    inputs : Inputs
        They give the zone, any data in memory, and the years of a download.
    retry : bool, optional
        Whether to ask again for parts that were incomplete.

    Returns
    -------
    Obtained or None
        None if the study names none.
    """
    keys = getattr(study.series, kind)
    reader = _READ_AS.get(kind, kind)
    own = read_own(f"series.{kind}.file", study, inputs.data, keys, partial(find_series, reader, zone=inputs.zone))
    if own:
        return own

    source = getattr(keys, "source", "auto")
    if source == "sample":
        return bundled_imbalance()
    if source == "entsoe":
        return downloaded_from_entsoe(reader, inputs.zone, years_of(inputs.period), keys, retry=retry)
    return None


def downloaded_series(study: Study, inputs: Inputs, *, retry: bool = False) -> dict[str, Obtained]:
    """Download each series that comes from ENTSO-E, by kind.

    ``retry`` asks again for the parts that were incomplete.
    """
    downloads = {}
    for kind, keys in study.series:
        if getattr(keys, "source", None) == "entsoe":
            found = obtain_series(kind, study, inputs, retry=retry)
            if found and found.downloads:
                downloads[kind] = found
    return downloads

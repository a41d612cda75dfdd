"""A study's kite in every year of its wind."""

import pandas as pd

from awehps.long_term import yearly_energy
from awehps.power_curve import kite_output
from awehps.study import StudyResults


def yearly_yields(results: StudyResults) -> pd.Series:
    """The kite's energy in each whole year of the study's wind, also in those for which it has no prices.

    It is that of the scenario ``battery`` before curtailment. Gaps outside the study's period are not filled. A bundled
    site has one year, on however many it is laid.

    Parameters
    ----------
    results : StudyResults

    Returns
    -------
    Series
        ``aep_mwh`` by ``year``, for :func:`awehps.long_term.exceedance`. [MWh]

    Warns
    -----
    DataWarning
        For the years that are left out or completed.
    """
    source = results.inputs.sources["wind"]
    wind = source.reading.regular(whole=False)
    if source.is_sample:
        wind = wind[wind.index.year == wind.index[0].year]
    doubtful = [time for times in source.reading.remarks.concerns.values() for time in times]
    wind = wind.mask(wind.index.isin(doubtful))
    power_kw = kite_output(results["battery"].curve or results.curve, wind.fillna(0))["power_kw"]
    return yearly_energy(power_kw.where(wind.notna()))

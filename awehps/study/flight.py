"""The flight log that a study names."""

import pandas as pd

from awehps.inputs.flight_log import load_flight_log
from awehps.inputs.synthetic_flight import synthetic_flight_log
from awehps.inputs.wind import USUAL_HEIGHT_M
from awehps.study.keys.study import Study


def flight_log_of(study: Study) -> pd.DataFrame:
    """Read the study's ``flight_log.file``, or make a synthetic log if it names none.

    Parameters
    ----------
    study : Study
        Its keys under ``flight_log`` name the file, and say how to read it.

    Returns
    -------
    DataFrame
        As from :func:`awehps.inputs.read_flight_log`. Its ``attrs`` also hold the ``notes`` on it, whether it is
        ``synthetic``, and ``wind_height_m``, which is None if the study does not say.
    """
    keys = study.flight_log
    if keys.file is None:
        log = synthetic_flight_log()
        log.attrs |= {"notes": [], "wind_height_m": USUAL_HEIGHT_M}
        return log
    log, remarks = load_flight_log(keys.file, keys, section="flight_log.")
    log.attrs |= {"notes": list(remarks.notes), "wind_height_m": keys.wind_height_m}
    return log

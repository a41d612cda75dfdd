"""Series whose resolution changes: each value holds for the time that its source states."""

import numpy as np
import pandas as pd

from awehps.errors import InputError
from awehps.inputs.reading import MAX_STEPS, Remarks
from awehps.inputs.steps import steps_of_rows


def on_one_step(rows: pd.DataFrame, remarks: Remarks) -> pd.DataFrame:
    """Repeat each row over the time that it holds for, at the longest step that divides all those times.

    Parameters
    ----------
    rows : DataFrame
        By start, in any order, with each row's length in ``minutes``. The values are prices or mean powers, which
        stay the same in each part of their interval.
    remarks : Remarks
        They are told when rows are repeated.

    Returns
    -------
    DataFrame
        With one length in ``minutes``. Rows that state no length, or all the same one, are returned as they are.

    Examples
    --------
    >>> starts = pd.to_datetime(["2024-12-31 22:30Z", "2024-12-31 23:00Z"])
    >>> rows = pd.DataFrame({"price": [80, 95], "minutes": [30, 15]}, starts)
    >>> on_one_step(rows, Remarks("France"))["price"].tolist()
    [80, 80, 95]
    """
    if "minutes" not in rows or rows["minutes"].nunique() < 2:
        return rows
    stated_minutes = rows["minutes"].to_numpy()
    seconds = np.round(np.nan_to_num(stated_minutes * 60)).astype(np.int64)
    step_s = int(np.gcd.reduce(seconds))
    repeats = np.maximum(seconds // step_s, 1)
    if repeats.sum() > MAX_STEPS:
        raise InputError(f"{remarks.source}: at its finest resolution it exceeds the limit of {MAX_STEPS:,} steps")

    lengths = " and ".join(f"{minutes:g}" for minutes in np.unique(seconds[seconds > 0])[:6] / 60)
    remarks.note(f"its values hold for {lengths} minutes; each is used for every part of its time", "resolution")
    row_of_step, steps_into_row = steps_of_rows(repeats)
    repeated = rows.iloc[row_of_step].assign(minutes=step_s / 60)
    return repeated.set_axis(repeated.index + pd.to_timedelta(steps_into_row * step_s, "s"))

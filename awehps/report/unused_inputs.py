"""An input that no chapter of a report uses cannot stop it."""

from collections.abc import Collection
from typing import Any

from awehps.errors import InputError
from awehps.inputs.sample import SAMPLE_YEAR
from awehps.study.results import StudyResults
from awehps.study.sources import price_source, wind_source

#: The chapters that need no day-ahead prices.
_WITHOUT_PRICES = {"behind_the_meter", "congestion", "market", "off_grid"}
#: Those whose results do not rest on how wind and prices go together.
_WITH_ANY_WIND = {"connection", *_WITHOUT_PRICES}


def with_unused_inputs_moved(results: StudyResults, kinds: Collection[str]) -> StudyResults:
    """Let bundled wind or prices of another year stand in, if they stop chapters that can do without them."""
    study = results.study
    has_bundled_wind = wind_source(study) == "sample"
    has_bundled_prices = price_source(study) == "sample"
    settings: dict[str, Any] = {}
    if has_bundled_wind and not has_bundled_prices and set(kinds) <= _WITH_ANY_WIND:
        settings = {"wind.by_date": True}
    if has_bundled_prices and not has_bundled_wind and set(kinds) <= _WITHOUT_PRICES:
        settings = {"prices.other_year": SAMPLE_YEAR}
    if not settings:
        return results
    try:
        results.evaluator.inputs(study)
    except InputError:  # any other fault comes up again
        return StudyResults(study.with_settings(settings), results.evaluator, chapters=None)
    return results

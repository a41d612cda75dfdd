"""A study's results: its scenarios with the inputs, notes and record that belong to them."""

import hashlib
import json
import sys
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Self

import pandas as pd

from awehps.caveats import store_notes, strategy_notes, support_notes
from awehps.chain import OtherTrades, faded, with_other_markets
from awehps.degradation import Duty
from awehps.errors import DataWarning, InputError, Note
from awehps.files import spreadsheet_text, write_atomic
from awehps.inputs.memory import Data, with_wind_and_prices
from awehps.inputs.provenance import file_hashes, memory_record
from awehps.power_curve import PowerCurve
from awehps.progress import log
from awehps.results import FORMAT_VERSION, Result, Results, versions
from awehps.scenario import Scenario, described, takes_forecasts
from awehps.smoothing import usable_life_share
from awehps.storage import Storage
from awehps.study.evaluator import Evaluator
from awehps.study.file import changed, load_study, named_files
from awehps.study.keys.common import SCENARIO_NAMES
from awehps.study.keys.idle import idle_keys
from awehps.study.keys.presets import unfollowed_notes
from awehps.study.keys.study import Study
from awehps.study.kite_sources import KITE_DATA_KEYS
from awehps.study.kites import StudyKite
from awehps.study.loaded_inputs import Inputs
from awehps.study.published import CORRECTED, windows_of
from awehps.study.scenarios import Choice, Variant, by_name, scenario_of, support_of
from awehps.study.shear import Shear
from awehps.study.stores import other_store_notes
from awehps.trace import announce

#: The chapters whose functions take results, so that a key of theirs may yet act on varied ones.
_TAKE_RESULTS = (
    "kite_design", "uncertainty", "sites", "connection", "behind_the_meter", "congestion", "balancing", "market",
    "wind_profile", "flight_log",
)  # fmt: skip


class StudyResults(Results):
    """The results of a study's scenarios, by name. Make them with :func:`evaluate`.

    They are :class:`awehps.Results` that also know their study, inputs and notes. Each of the study's four scenarios is
    computed when it is first used; one with parts of your own is computed at once.

    Attributes
    ----------
    study : Study
        The assumptions behind the results.
    """

    def __init__(
        self,
        study: Study,
        evaluator: Evaluator | None = None,
        chapters: tuple[str, ...] | None = (),
        scenarios: Iterable[Choice] = SCENARIO_NAMES,
    ) -> None:
        super().__init__({})
        self.study = study
        self.evaluator = evaluator or Evaluator()
        #: The notebooks that are run with the study, which decides whether some keys can act. With None, ``notes``
        #: leaves out those on idle keys, for a caller that gives them itself.
        self.chapters = chapters
        self._choices = by_name(scenarios)

    def __getitem__(self, name: str) -> Result:
        if name in self._choices and name not in self._results:
            self._results[name] = self.evaluator.result(self.study, self._choices[name])
        return super().__getitem__(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._choices)

    @property
    def inputs(self) -> Inputs:
        """The wind and the prices, with where they came from."""
        return self.evaluator.inputs(self.study)

    @property
    def kite(self) -> StudyKite:
        """The kite, with its costs."""
        return self.evaluator.kite(self.study)

    @property
    def shear(self) -> Shear:
        """The shear for which the kite's curve was made, beside the site's."""
        return self.evaluator.shear(self.evaluator.loaded_kite(self.study), self.inputs)

    @property
    def curve(self) -> PowerCurve:
        """The kite's curve as it reaches the grid through the study's battery."""
        battery = self.study.battery
        return self.kite.net_of_storage_loss(battery.charge_efficiency, battery.discharge_efficiency)

    def _scenario(self, choice: Choice) -> Scenario:
        if isinstance(choice, Scenario):
            return choice
        return scenario_of(self.study, choice, self.kite, self.evaluator.departures(self.study))

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader must know about the inputs and the method, and about keys that had no effect."""
        notes = [*self.inputs.notes, *self.kite.notes, *self.shear.notes, *unfollowed_notes(self.study)]
        notes += other_store_notes(self.study)
        if self.study.method == "published":
            text = "The published method reads the power curve 1 m/s early, which overstates the yield."
            notes.insert(0, Note("published-method", text))
        for choice in self._choices.values():
            if choice != "arbitrage":
                scenario = self._scenario(choice)
                notes += support_notes(scenario, support_of(self.study)) + store_notes(scenario)
            if not isinstance(choice, str):
                notes += strategy_notes(self._scenario(choice))
        return tuple(dict.fromkeys([*notes, *self._idle_keys()]))

    def _idle_keys(self, among: Collection[str] | None = None) -> tuple[Note, ...]:
        """Notes on the keys that cannot act: on all, or on those among some keys and sections."""
        if self.chapters is None:
            return ()
        variants = [choice for choice in self._choices.values() if isinstance(choice, Variant)]
        own_rule_forecasts = any(takes_forecasts(variant.strategy) for variant in variants)

        def is_checked(name: str) -> bool:
            section = name.partition(".")[0]
            if own_rule_forecasts and section == "forecast" and name != "forecast.imbalance_eur_per_mwh":
                return False
            return among is None or name in among or section in among

        chapters = self.chapters if among is None else (*self.chapters, *_TAKE_RESULTS)
        return idle_keys(self.study, chapters, self.evaluator.data, is_checked)

    def varied(
        self, settings: Mapping[str, Any] | None = None, *, scenarios: Iterable[Choice] | None = None
    ) -> "StudyResults":
        """The results with other settings or scenarios. All work that those do not change is reused.

        Parameters
        ----------
        settings : mapping, optional
            Values by dotted key. None restores a key's default.
        scenarios : iterable, optional
            As in :func:`evaluate`; by default the same.

        Returns
        -------
        StudyResults

        Warns
        -----
        DataWarning
            If one of the settings cannot act.
        """
        choices = self._choices.values() if scenarios is None else scenarios
        study = self.study.with_settings(settings) if settings else self.study
        for key in self.evaluator.data:
            if study.get(key) not in (None, self.study.get(key)):
                raise InputError(
                    f"{key} is changed, but data in memory stand in for it; evaluate the study without them"
                )
        results = type(self)(study, self.evaluator, self.chapters, choices)
        for note in results._idle_keys(among=settings) if settings else ():
            warnings.warn(note, DataWarning, stacklevel=2)
        if not sys._getframe(1).f_globals.get("__name__", "").startswith("awehps."):  # the package's own searches
            announce(results, is_varied=True)
        return results._with_own_parts_run()

    def _with_own_parts_run(self) -> Self:
        """Run the user's own scenarios now and afresh: their functions may read variables that change."""
        if own := [name for name, choice in self._choices.items() if not isinstance(choice, str)]:
            self.evaluator.forget_operations()
            self._results = {name: self.evaluator.result(self.study, self._choices[name]) for name in own}
        return self

    def tuned(self, name: str = "hybrid") -> "StudyResults":
        """Return the results with tuning off, and with the settings that it found for one scenario used in all.

        Parameters
        ----------
        name : str
            The scenario whose tuned settings are kept.

        Returns
        -------
        StudyResults
        """
        study = self.evaluator.tuned(self.study, self._choices.get(name, name))
        return type(self)(
            study.with_settings({"dispatch.tune": False}), self.evaluator, self.chapters, self._choices.values()
        )

    def windows(self, name: str = "hybrid") -> pd.Series:
        """Return the window of the window rule in which each time step lies.

        Parameters
        ----------
        name : str
            A scenario that follows the window rule.

        Returns
        -------
        Series
            The number of each step's window, as the study's ``method`` counts them.
        """
        window_hours = self[name].figures["window_hours"]
        if pd.isna(window_hours):
            raise InputError(f"{name!r} does not follow the window rule")
        index = self.inputs.series.index
        choice = self._choices[name]
        by_the_keys = isinstance(choice, str) or choice.strategy is None
        departures = self.evaluator.departures(self.study) if by_the_keys else CORRECTED
        return pd.Series(windows_of(index, window_hours, self.inputs.timezone, departures), index, name="window")

    def faded_storage(self, name: str, service_share: float) -> Storage:
        """Return a scenario's store at some age, with the capacity and the power that fade leaves it.

        Parameters
        ----------
        name : str
            The scenario.
        service_share : float
            0 for a new store, and 1 for one that is due for replacement: spent, or no longer able to smooth. [-]

        Returns
        -------
        Storage
        """
        if not 0 <= service_share <= 1:
            raise InputError(f"service_share must be from 0 to 1, got {service_share}")
        result = self[name]
        technology = result.scenario.technology
        usable_life = usable_life_share(result.curve, technology, result.storage) if result.curve else 1.0
        return faded(result.storage, technology, service_share * usable_life)

    def with_other_markets(self, name: str, trades: Callable[[Storage, Duty], OtherTrades]) -> Result:
        """Take a scenario through its years again, with trades in markets that the main study does not run.

        The store keeps its size. Its fade, its replacements and the cash flows follow from the trades.

        Parameters
        ----------
        name : str
            The scenario.
        trades : callable
            ``trades(storage, duty)`` is given the store as it is in a year, and what it goes through without these
            trades. It returns an object with four attributes. ``revenue_eur`` is what they add in that year, before
            inflation [EUR]. ``peak_import_kw`` and ``peak_export_kw`` are the site's with them [kW]. ``wear`` is the
            store's whole :class:`awehps.degradation.Wear`.

        Returns
        -------
        Result
            Its yearly figures and cash flows include the trades. Its schedule and series do not.
        """
        return with_other_markets(self[name], trades)

    def record(self) -> dict[str, Any]:
        """What produced the results: the resolved study, the hash of every input, your own parts, and versions."""
        inputs = self.inputs
        start, end = inputs.period
        sources = inputs.records()
        for key, path in named_files(self.study).items():
            if key.split(".")[0] not in ("wind", "prices", "forecast") and key not in self.evaluator.data:
                sources[key] = {"origin": path.name, "terms": "", "files": file_hashes([path] if path.exists() else [])}
        for key in self.evaluator.data.keys() & set(KITE_DATA_KEYS):
            sources[key] = memory_record(hashlib.sha256(self.evaluator.data[key].to_csv().encode()).hexdigest())
        record = {
            "format_version": FORMAT_VERSION,
            "study": self.study.model_dump(mode="json"),
            "period": {"start_utc": start.isoformat(), "end_utc": end.isoformat(), "years": inputs.years},
            "site": inputs.site,
            "zone": self.study.market.zone or inputs.sources["prices"].reading.facts.get("zone"),
            "inputs": sources,
            "shear": self.shear.record(),
            "notes": self.notes,
            "versions": versions(),
        }
        if own := {name: described(choice) for name, choice in self._choices.items() if not isinstance(choice, str)}:
            record["scenarios"] = own
        return record

    def csv(self) -> str:
        """The text of ``results.csv``."""
        table = self.table.assign(format_version=FORMAT_VERSION).rename(index=spreadsheet_text)
        return str(table.to_csv(lineterminator="\n", float_format="%.12g"))

    def save(self, folder: str | Path) -> None:
        """Write the :meth:`csv` to ``results.csv``, and the :meth:`record` to ``results_record.json``.

        Parameters
        ----------
        folder : str or Path
            Where to write them. It is made if need be.
        """
        table = self.csv()
        record = json.dumps(self.record(), indent=1)
        write_atomic(Path(folder, "results.csv"), table)
        write_atomic(Path(folder, "results_record.json"), record)


def as_study(study: Study | str | Path | None, settings: Mapping[str, Any] | None = None) -> Study:
    """A study, its file or None for the default one, with further settings."""
    if study is None or isinstance(study, str | Path):
        return load_study(study, settings)
    if not isinstance(study, Study):
        raise InputError(f"study must be a Study or the path of its file, got {type(study).__name__}; see load_study")
    return changed(study, settings) if settings else study


def _results(
    study: Study | str | Path | None, settings: Mapping[str, Any] | None, data: Data, scenarios: Iterable[Choice]
) -> StudyResults:
    results = StudyResults(as_study(study, settings), Evaluator(data=data), scenarios=scenarios)
    for note in results.notes:
        warnings.warn(note, DataWarning, stacklevel=3)
    announce(results._with_own_parts_run())
    return results


def load_and_log(results: StudyResults, *, retry: bool = False) -> StudyResults:
    """Load a study's inputs for a command, and log their terms and all notes. ``retry`` asks again for gaps."""
    for name, source in results.evaluator.inputs(results.study, retry=retry).sources.items():
        if not (source.is_sample or source.downloads):
            log.info("Read %s from %s: %s", name, source.origin, source.read_as())
        if source.downloads:
            log.info("Terms of use: %s", source.terms)
    if not results.shear.notes:
        log.info("%s", results.shear.text)
    for note in results.notes:
        log.warning("Warning: %s", note)
    return results


def evaluate(
    study: Study | str | Path | None = None,
    settings: Mapping[str, Any] | None = None,
    *,
    wind: pd.Series | pd.DataFrame | None = None,
    prices: pd.Series | None = None,
    data: Data | None = None,
    scenarios: Iterable[Choice] = SCENARIO_NAMES,
) -> StudyResults:
    """Run a study: read or download its series, load its kite, and take its scenarios through the chain.

    Parameters
    ----------
    study : Study, str or Path, optional
        A study or its file. The default is that of the bundled sample.
    settings : mapping, optional
        Values by dotted key, which override the study's.
    wind, prices : Series, optional
        In place of the study's, and checked as a file is. The wind may be a DataFrame with a column for each height
        in metres. [m/s], [EUR/MWh]
    data : mapping, optional
        Other data in memory, by the key of the file that it replaces, such as ``"kite.table"``.
    scenarios : iterable
        Each is the name of one of the study's four, a :class:`Variant` of one, or a :class:`Scenario` of your own.
        Your own is run with the study's series, support and finance, but not with its kite, stores or grid.

    Returns
    -------
    StudyResults

    Warns
    -----
    DataWarning
        For each of the results' notes.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore"):  # the bundled site is offshore, and the costs are not
    ...     results = evaluate(settings={"support.scheme": "none"})
    >>> round(results["hybrid"].figures["npv_eur"])  # 342,808 with support
    -178344
    """
    return _results(study, settings, with_wind_and_prices(data, wind, prices), scenarios)


def run_study(study: Study | str | Path | None = None) -> pd.DataFrame:
    """Run a study as :func:`evaluate` does, and return only its table of results.

    Parameters
    ----------
    study : Study, str or Path, optional
        A study or its file. The default is that of the bundled sample.

    Returns
    -------
    DataFrame
        A row for each of the four scenarios, with the columns of ``results.csv``. A figure that does not exist is NaN.
    """
    return _results(study, None, {}, SCENARIO_NAMES).table

"""Runs studies through the chain, and remembers the work that two of them share."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

from awehps.chain import Chain, age
from awehps.errors import InputError
from awehps.inputs.memory import Data
from awehps.inputs.options import WeatherOptions
from awehps.observations import Observations
from awehps.operation import operate
from awehps.results import Result
from awehps.scenario import Scenario, takes_forecasts
from awehps.study.inputs import load_inputs
from awehps.study.keys.kite import KiteKeys
from awehps.study.keys.study import Study
from awehps.study.kite_sources import KITE_DATA_KEYS
from awehps.study.kites import StudyKite, load_kite
from awehps.study.loaded_inputs import Inputs
from awehps.study.published import CORRECTED, PUBLISHED, Departures, pair_by_row
from awehps.study.scenarios import TRADING, Choice, Variant, finance_of, scenario_of, support_of
from awehps.study.shear import Shear, compare_shear
from awehps.study.site_kite import load_site_kite, reference_height_m
from awehps.study.solar import modelled_pv
from awehps.study.sources import wind_source
from awehps.study.tuning import tuned

_COSTS = ("capex_eur", "opex_eur_per_year")
_PV_OUTPUT_KEYS = ("weather_file", "tilt_deg", "azimuth_deg", *WeatherOptions.model_fields)
#: Steps of remembered schedules, which bounds the memory at about 150 MB.
_MEMORY_STEPS = 400_000
_FEWEST_KEPT = 8


@lru_cache(maxsize=16)
def _without_costs(keys: KiteKeys) -> KiteKeys:
    given = {key: 0.0 for key in _COSTS if getattr(keys, key) is not None}
    return keys.model_copy(update=given) if given else keys


class _Prepared(NamedTuple):
    study: Study
    kite: StudyKite
    chain: Chain
    forecast_fault: str


class Evaluator:
    """Evaluates studies. Each stage keeps its latest results, by what they depend on.

    Parameters
    ----------
    inputs : Inputs, optional
        Stands in for all that a study names.
    departures : frozenset of str, optional
        Stands in for a study's ``method``.
    data : mapping, optional
        Data in memory by file key, which stands in for those files.
    """

    def __init__(
        self, inputs: Inputs | None = None, departures: Departures | None = None, data: Data | None = None
    ) -> None:
        self._inputs = inputs
        self._departures = departures
        self.data: Data = {
            key: given.copy() if hasattr(given, "copy") else given for key, given in (data or {}).items()
        }
        self._memory: dict[str, dict[Hashable, Any]] = defaultdict(dict)
        self._latest: _Prepared | None = None
        #: How often each step of the chain was asked for: by the latest study, and at most by any.
        self._asked: Counter[str] = Counter()
        self._most_asked: Counter[str] = Counter()
        #: How often each stage ran.
        self.computed: Counter[str] = Counter()
        #: Kites and inputs that were loaded elsewhere, by stage and key.
        self.pinned: dict[tuple[str, Hashable], Any] = {}

    def _stage[T](self, stage: str, key: Hashable, compute: Callable[[], T], keep: int = 16) -> T:
        if stage in ("kite", "inputs") and (pinned := self.pinned.get((stage, key))) is not None:
            return pinned
        memory = self._memory[stage]
        try:
            result = memory.pop(key, None) if memory else memory.get(key)  # an empty one pops without hashing
        except TypeError:  # a callable object of the user's, which cannot be a key
            return compute()
        if result is None:
            result = compute()
            self.computed[stage] += 1
        memory[key] = result  # the latest stand last
        while len(memory) > keep:
            del memory[next(iter(memory))]
        return result

    def on_inputs(self, inputs: Inputs, study: Study) -> "Evaluator":
        """An evaluator for other series, which reuses the kite that this one loads for a study."""
        other = Evaluator(inputs, self._departures, self.data)
        other.pinned["kite", other.kite_key(study)] = self.loaded_kite(study)
        return other

    def forget_operations(self) -> None:
        """Drop all that a strategy or an ageing model had a part in. Kites and series stay."""
        self._latest = None
        for stage in (operate.__name__, age.__name__, "tuning"):
            self._memory.pop(stage, None)

    def departures(self, study: Study) -> Departures:
        """The ways in which the study's method departs from the corrected one."""
        if self._departures is not None:
            return self._departures
        return PUBLISHED if study.method == "published" else CORRECTED

    def kite_key(self, study: Study) -> Hashable:
        """All that the loaded kite depends on. A cost that is given changes nothing that is loaded."""
        keys = _without_costs(study.kite)
        return (keys, self.inputs_key(study)) if keys.wind_profile == "site" else keys

    def loaded_kite(self, study: Study) -> StudyKite:
        """The kite before the study's own costs, and before the wear of its wind."""
        keys = _without_costs(study.kite)
        if keys.wind_profile == "site":
            return self._stage(
                "kite", self.kite_key(study), lambda: load_site_kite(keys, self.loaded_inputs(study), self.data)
            )
        return self._stage("kite", keys, lambda: load_kite(keys, self.data))

    def kite(self, study: Study) -> StudyKite:
        """The kite with the study's costs. A design wears in the study's own wind."""
        kite = self.loaded_kite(study)
        costs_of_one = {key: getattr(study.kite, key) for key in _COSTS if getattr(study.kite, key) is not None}
        if kite.solved and "opex_eur_per_year" not in costs_of_one:
            inputs = self.inputs(study)
            years = study.finance.lifetime_years
            at_the_site = self._stage(
                "costs", (kite, inputs, years), lambda: kite.site_costs(inputs.series["wind_speed_m_s"], years)
            )
            if at_the_site:
                costs_of_one["opex_eur_per_year"] = sum(at_the_site.opex_eur_per_year.values())
        if not costs_of_one:
            return kite
        return replace(kite, **{key: study.kite.count * cost for key, cost in costs_of_one.items()})

    def shear(self, kite: StudyKite, inputs: Inputs) -> Shear:
        """The shear of a loaded kite's curve, beside that of the site."""

        def compare() -> Shear:
            shear = compare_shear(kite.curve, kite.assumed_wind, kite.height_m, inputs.aloft.mean_wind, inputs.wind)
            return shear._replace(follows_site=kite.profiles is not None)

        return self._stage("shear", (kite, inputs), compare)

    def height_m(self, study: Study) -> float:
        """The height at which the kite's curve wants its wind."""
        if study.kite.wind_profile == "site":
            return reference_height_m(study.kite, self.data)
        return self.loaded_kite(study).height_m

    def inputs_key(self, study: Study) -> Hashable:
        """All of a study that its series depend on."""
        pv = study.pv
        sun = tuple(getattr(pv, name) for name in _PV_OUTPUT_KEYS) if pv.capacity_kwp else None
        forecast = study.forecast
        forecasts = (forecast.price_file, forecast.prices, forecast.wind_file, forecast.wind)
        kite = study.kite
        height: Hashable = (kite.table, kite.design, kite.reference_height_m)  # a worker reads no file to learn it
        if kite.wind_profile == "design":
            height = self.loaded_kite(study).height_m
        box = study.sites.box_file if wind_source(study, self.data) == "box" else None
        weather = (study.wind, box, study.profiles, height, sun)
        return study.year, study.site, study.market, study.prices, weather, forecasts, study.method

    def inputs(self, study: Study, *, retry: bool = False) -> Inputs:
        """The study's series, at the wind and the prices that it expects in the long term."""
        inputs = self.loaded_inputs(study, retry=retry)
        levels = (study.long_term.wind_factor, study.long_term.mean_price_eur_per_mwh)
        if levels == (1, None):
            return inputs
        return self._stage("levels", (inputs, levels), lambda: inputs.scaled(*levels), keep=4)

    def loaded_inputs(self, study: Study, *, retry: bool = False) -> Inputs:
        """The study's series as they were read, with the output of its PV if it has any."""

        def load() -> Inputs:
            pair = pair_by_row if "clock" in self.departures(study) else None
            series = {key: given for key, given in self.data.items() if key not in KITE_DATA_KEYS}
            return load_inputs(study, self.height_m(study), pair, data=series, retry=retry)

        def with_pv() -> Inputs:
            bare = self.loaded_inputs(study.with_settings({"pv.capacity_kwp": 0}), retry=retry)
            pv = modelled_pv(study, bare)
            series = bare.series.assign(pv_kw_per_kwp=pv.kw_per_kwp)
            return replace(bare, series=series, notes=(*bare.notes, *pv.notes), sources=bare.sources | pv.sources)

        if self._inputs and (not study.pv.capacity_kwp or "pv_kw_per_kwp" in self._inputs.series):
            return self._inputs
        return self._stage("inputs", self.inputs_key(study), with_pv if study.pv.capacity_kwp else load)

    def _chain(self, study: Study, observed: Observations) -> Chain:
        self._asked.clear()
        room = _MEMORY_STEPS // len(observed.frame)
        return Chain(observed, support_of(study), finance_of(study), partial(self._remember, room))

    def _remember[T](self, room: int, step: Callable[..., T], *arguments: Any) -> T:
        """Keep what two studies ask for, if there is room. Keeping more would slow a sweep down."""
        name = step.__name__
        self._asked[name] += 1
        self._most_asked[name] = max(self._most_asked[name], self._asked[name])
        keep = max(_FEWEST_KEPT, min(2 * self._most_asked[name], room))
        return self._stage(name, arguments, partial(step, *arguments), keep)

    def _run(self, study: Study, choice: Choice) -> Result:
        if not (self._latest and self._latest.study is study):  # its scenarios come one after another
            kite = self.kite(study)
            inputs = self.inputs(study)
            self._latest = _Prepared(study, kite, self._chain(study, inputs.observed), inputs.forecast_fault)
        if not isinstance(choice, Scenario):
            choice = scenario_of(study, choice, self._latest.kite, self.departures(study))
        if self._latest.forecast_fault and takes_forecasts(choice.strategy):
            raise InputError(self._latest.forecast_fault)
        return self._latest.chain.run(choice)

    def tuned(self, study: Study, choice: Choice) -> Study:
        """The study with the tuned settings of a scenario's strategy in place, if it asks for tuning."""
        by_the_keys = choice in TRADING or (
            isinstance(choice, Variant) and choice.base in TRADING and not choice.strategy
        )
        if not (study.dispatch.tune and by_the_keys):
            return study
        return self._stage("tuning", (study, choice), lambda: tuned(study, lambda one: self._run(one, choice)))

    def result(self, study: Study, choice: Choice) -> Result:
        """One scenario of a study."""
        return self._run(self.tuned(study, choice), choice)

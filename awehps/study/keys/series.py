"""The study keys under ``series``: where the storage studies get what wind and day-ahead prices do not give."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, model_validator

from awehps.conditions import Condition, Given, InChapter, Is, IsNot, Said
from awehps.inputs.options import PowerOptions, ReserveOptions, SeriesOptions
from awehps.schema import ANY_CASE, YEARS, Number, Section, Seed, key
from awehps.study.keys.common import CHAPTERS_WITH_SERIES

_WITH_SERIES = InChapter(*CHAPTERS_WITH_SERIES)


def _day(value: Any) -> str:
    try:
        day = date.fromisoformat(str(value).strip())
    except ValueError:
        raise ValueError("should be a date such as 2023-06-01") from None
    if day.year not in YEARS:
        raise ValueError(f"should lie in the years from {YEARS[0]} to {YEARS[-1]}")
    return day.isoformat()


Day = Annotated[str, BeforeValidator(_day)]


def _options_need(section: str, is_read: Condition, *further: str) -> dict[str, Condition]:
    """Give the reader's options, and any ``further`` keys, the condition that there is something to read."""
    conditions = dict.fromkeys([*SeriesOptions.model_fields, *further], is_read)
    conditions["max_gap_hours"] = is_read & IsNot(f"{section}.fill", "none")
    return conditions


def _file_or_download(section: str) -> Condition:
    return Given(f"{section}.file") | Is(f"{section}.source", "entsoe")


def _price_path(kind: str) -> Condition:
    """Say that the congestion study reads a file of other prices, which it does with the options of their kind."""
    path = f"congestion.risk.{kind}"
    return Said(f"{path} names a file", Given(f"{path}.low_file") | Given(f"{path}.high_file"))


class FileKeys(SeriesOptions):
    """The keys of a series that may come from a file."""

    file: Path | None = key(None, "A file or folder of the series", unset="a synthetic series")

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if self.file and getattr(self, "source", "auto") != "auto":
            raise ValueError("give a file or a source, not both")
        return self


class DownloadKeys(FileKeys):
    """The keys of a series that may also be downloaded."""

    source: Annotated[Literal["auto", "entsoe"], ANY_CASE] = key(
        "auto", "`entsoe` downloads the series for `market.zone` and the study's years"
    )


class PowerKeys(FileKeys, PowerOptions):
    """The keys of a load or of generation."""

    scale: Number = key(1.0, "A factor on the values, which may be negative", unit="-")


class LoadKeys(PowerKeys):
    """The keys under ``series.load``."""

    section = "series.load"
    inherited_when: ClassVar[Mapping[str, Condition]] = _options_need(
        section, Given("series.load.file"), "unit", "scale"
    )


class NodeLoadKeys(PowerKeys):
    """The keys under ``series.node_load``."""

    section = "series.node_load"
    inherited_when: ClassVar[Mapping[str, Condition]] = _options_need(
        section, Given("series.node_load.file"), "unit", "scale"
    )


class GenerationKeys(PowerKeys):
    """The keys under ``series.generation``."""

    section = "series.generation"
    inherited_when: ClassVar[Mapping[str, Condition]] = _options_need(
        section, Given("series.generation.file"), "unit", "scale"
    )


class SystemLoadKeys(PowerKeys, DownloadKeys):
    """The keys under ``series.system_load``. Its ``scale`` acts on the stand-in too."""

    section = "series.system_load"
    inherited_when: ClassVar[Mapping[str, Condition]] = _options_need(section, _file_or_download(section), "unit")


class ImbalanceKeys(FileKeys):
    """The keys under ``series.imbalance``."""

    section = "series.imbalance"
    inherited_when: ClassVar[Mapping[str, Condition]] = _options_need(
        section, _file_or_download(section) | _price_path("imbalance")
    )

    source: Annotated[Literal["auto", "sample", "entsoe"], ANY_CASE] = key(
        "auto",
        "`entsoe` downloads the series for `market.zone` and the study's years; `sample` is West Denmark in 2021",
    )


class ActivationKeys(FileKeys):
    """The keys under ``series.activation``."""

    section = "series.activation"
    inherited_when: ClassVar[Mapping[str, Condition]] = _options_need(section, Given("series.activation.file"))

    @model_validator(mode="after")
    def _no_column(self) -> Self:
        if self.column:
            raise ValueError("it has two columns, so column cannot name it; title them up_mw and down_mw")
        return self


class FcrKeys(DownloadKeys, ReserveOptions):
    """The keys under ``series.fcr``."""

    section = "series.fcr"
    inherited_when: ClassVar[Mapping[str, Condition]] = _options_need(
        section, _file_or_download(section) | _price_path("fcr"), "price_per"
    )


class AfrrKeys(DownloadKeys, ReserveOptions):
    """The keys under ``series.afrr``."""

    section = "series.afrr"
    inherited_when: ClassVar[Mapping[str, Condition]] = _options_need(section, _file_or_download(section), "price_per")


class FrequencyKeys(FileKeys):
    """The keys under ``series.frequency``."""

    section = "series.frequency"
    inherited_when: ClassVar[Mapping[str, Condition]] = _options_need(section, Given("series.frequency.file"))


class SeriesKeys(Section):
    """The keys under ``series``."""

    load: LoadKeys = key(LoadKeys(), "The load of a site", when=InChapter("behind_the_meter", "off_grid"))
    node_load: NodeLoadKeys = key(NodeLoadKeys(), "The load of a substation", when=InChapter("congestion"))
    generation: GenerationKeys = key(
        GenerationKeys(), "The output of a site's own generator", when=InChapter("connection", "behind_the_meter")
    )
    system_load: SystemLoadKeys = key(SystemLoadKeys(), "The load of a country", when=InChapter("balancing", "market"))
    imbalance: ImbalanceKeys = key(
        ImbalanceKeys(), "Imbalance prices", when=InChapter("connection", "congestion", "balancing", "market")
    )
    activation: ActivationKeys = key(
        ActivationKeys(),
        "The activated power of automatic frequency restoration reserve (aFRR), upward and downward. As it has two "
        "columns, `column` cannot be set",
        when=InChapter("balancing", "market"),
    )
    fcr: FcrKeys = key(
        FcrKeys(),
        "Capacity prices of frequency containment reserve (FCR)",
        when=InChapter("connection", "behind_the_meter", "congestion", "balancing"),
    )
    afrr: AfrrKeys = key(AfrrKeys(), "Capacity prices of aFRR", when=InChapter("balancing"))
    frequency: FrequencyKeys = key(FrequencyKeys(), "The grid's frequency", when=InChapter("behind_the_meter"))
    start: Day | None = key(
        None, "The first day to study, as in 2023-06-01", unset="the first that the series share", when=_WITH_SERIES
    )
    end: Day | None = key(
        None,
        "The last day to study, in the market's time zone",
        unset="the last that the series share",
        when=_WITH_SERIES,
    )
    seed: Seed = key(0, "Seed of all synthetic series", unit="-", when=_WITH_SERIES)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"start ({self.start}) must not lie after end ({self.end})")
        return self

"""The study keys under ``series``: where the storage studies get what wind and day-ahead prices do not give."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from awehps.inputs.options import PowerOptions, ReserveOptions, SeriesOptions
from awehps.schema import ANY_CASE, Number, Section, Whole


class FileKeys(SeriesOptions):
    file: Path | None = None

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if self.file and getattr(self, "source", "auto") != "auto":
            raise ValueError("give a file or a source, not both")
        return self


class DownloadKeys(FileKeys):
    source: Annotated[Literal["auto", "entsoe"], ANY_CASE] = "auto"


class PowerKeys(FileKeys, PowerOptions):
    scale: Number = 1.0


class LoadKeys(PowerKeys):
    section = "series.load"


class NodeLoadKeys(PowerKeys):
    section = "series.node_load"


class GenerationKeys(PowerKeys):
    section = "series.generation"


class SystemLoadKeys(PowerKeys, DownloadKeys):
    section = "series.system_load"


class ImbalanceKeys(FileKeys):
    section = "series.imbalance"

    source: Annotated[Literal["auto", "sample", "entsoe"], ANY_CASE] = "auto"


class ActivationKeys(FileKeys):
    section = "series.activation"

    @model_validator(mode="after")
    def _no_column(self) -> Self:
        if self.column:
            raise ValueError("it has two columns, so column cannot name it; title them up_mw and down_mw")
        return self


class FcrKeys(DownloadKeys, ReserveOptions):
    section = "series.fcr"


class AfrrKeys(DownloadKeys, ReserveOptions):
    section = "series.afrr"


class FrequencyKeys(FileKeys):
    section = "series.frequency"


class SeriesKeys(Section):
    load: LoadKeys = LoadKeys()
    node_load: NodeLoadKeys = NodeLoadKeys()
    generation: GenerationKeys = GenerationKeys()
    system_load: SystemLoadKeys = SystemLoadKeys()
    imbalance: ImbalanceKeys = ImbalanceKeys()
    activation: ActivationKeys = ActivationKeys()
    fcr: FcrKeys = FcrKeys()
    afrr: AfrrKeys = AfrrKeys()
    frequency: FrequencyKeys = FrequencyKeys()
    seed: Annotated[Whole, Field(ge=0)] = 0

"""The sources of the methods and the data that a report used, from ``references.bib`` beside this file."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from awehps import __version__
from awehps.report.catalogue import Run
from awehps.study.differences import with_defaults

_RAINFLOW = ("astm1049", "miner1945", "brinkel2020", "schortinghuis2023")
_LFP = ("astm1049", "stroe2014", "hartman2022")
_FIXED_WING = ("joshi2024power", "joshi2024economic")
_NAUMANN = ("astm1049", "naumann2018", "naumann2020")
_REALISTIC = (*_FIXED_WING, "schelbergen2020", "viswanathan2022", *_NAUMANN)
_BY_AGEING = {"rainflow": _RAINFLOW, "lfp": _LFP, "naumann": _NAUMANN}
_BY_CHAPTER = {
    "ageing": (*_RAINFLOW, *_LFP, *_NAUMANN),
    "comparison": _REALISTIC,
    "verdict": _REALISTIC,
    "stores": (*_REALISTIC, "hofman2020", "siemensma2022"),
    "kite_design": _FIXED_WING,
    "wind_profile": (*_FIXED_WING, "schelbergen2020"),
    "uncertainty": ("saltelli2010", "herman2017"),
    "connection": ("hofman2020", "huangfu2018"),
    "behind_the_meter": ("schortinghuis2023", "brinkel2020", "huangfu2018"),
    "congestion": ("hartman2022", "stroe2014", "huangfu2018"),
    "balancing": ("siemensma2022", "huangfu2018"),
    "off_grid": ("lambert2006", "viswanathan2022"),
    "market": ("siemensma2022", "huangfu2018"),
}
#: By a word in an input's terms of use, the sources that they ask for.
_BY_TERMS = {
    "ERA5": ("hersbach2020",),
    "Copernicus": ("hersbach2020",),
    "NEWA": ("dorenkamper2020",),
    "NORA3": ("haakenstad2021",),
    "ENTSO-E": ("entsoe",),
    "Open-Meteo": ("zippenfenig2023", "hersbach2020"),
    "Energy-Charts": ("energycharts",),
    "hydesign": ("murcia2024",),
    "ev2gym": ("orfanoudakis2025",),
}
#: By a name in a notebook's own code, the sources of the model behind it.
_BY_CODE = {
    "count_cycles": ("astm1049",),
    "Rainflow": _RAINFLOW,
    "miner_damage": ("miner1945",),
    "PowerLaw": ("brinkel2020", "schortinghuis2023"),
    "LfpFade": _LFP,
    "NaumannFade": _NAUMANN,
    "cluster_profiles": ("schelbergen2020",),
    "reference_table": ("joshi2024power",),
    "sample_data": ("murcia2024", "orfanoudakis2025"),
}


@cache
def entries() -> dict[str, str]:
    """Return every entry, by its key."""
    text = Path(__file__).with_suffix(".bib").read_text("utf-8").replace("VERSION", __version__)
    return {found[1]: found[0] for found in re.finditer(r"(?ms)^@\w+\{(\w+),.*?^\}", text)}


def _of_study(settings: Mapping[str, Any]) -> Iterator[str]:
    keys = with_defaults(settings)
    if not (keys["kite.table"] or keys["kite.measurements"]):
        yield from _FIXED_WING
    if keys["kite.design"] not in (None, "thesis"):
        yield "luchsinger2013"
    if keys["kite.wind_profile"] == "site":
        yield "schelbergen2020"
    yield from _BY_AGEING.get(keys["ageing.model"], ())
    if {keys["battery.technology"], keys["ultracapacitor.technology"]} & {"lfp", "nmc"}:
        yield "viswanathan2022"
    if keys["pv.capacity_kwp"]:
        yield "anderson2023"


def _of_inputs(record: Mapping[str, Any]) -> Iterator[str]:
    for source in record.get("inputs", {}).values():
        for word, keys in _BY_TERMS.items():
            if word.lower() in source["terms"].lower():
                yield from keys


def references_of(executed: Sequence[tuple[Run, Any]], heading: Mapping[str, Any]) -> list[str]:
    """Return the keys of the sources behind some executed notebooks, and behind the record that heads them."""
    cited = ["awehps", "zweers2024", *_of_inputs(heading)]
    for run, notebook in executed:
        ran = notebook.metadata.get("awehps", {})
        cited += _BY_CHAPTER.get(run.kind, ())
        cited += _of_inputs(ran.get("record", {}))
        for study in ran.get("studies", []):
            cited += _of_study(study)
        code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
        cited += [key for name, keys in _BY_CODE.items() if re.search(rf"\b{name}\(", code) for key in keys]
    return sorted(set(cited))


def bibliography(keys: Sequence[str]) -> str:
    """Return a BibTeX file of these entries."""
    heading = "% Written by awehps report, which replaces it. Keep entries of your own in another file."
    return "\n\n".join([heading, *(entries()[key] for key in keys)]) + "\n"

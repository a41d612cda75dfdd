"""The connection study in the shapes that its notebook of release d6fde56 uses."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from awehps._released.records import fields_of
from awehps.applications import connection
from awehps.applications.connection import ConnectionCase, Park, ParkRun
from awehps.storage import HOFMAN_TECHNOLOGIES, Technology

#: Today's name of each column that was renamed, and its old one.
_OLD_COLUMNS = {
    "export_mwh_per_year": "export_mwh",
    "import_mwh_per_year": "import_mwh",
    "net_export_mwh_per_year": "net_export_mwh",
    "curtailment_mwh_per_year": "curtailment_mwh",
    "cycles_a_year_count": "cycles_count",
}


def _old_columns(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(columns=_OLD_COLUMNS)


def _by_first_level(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {name: _old_columns(table.loc[name]) for name in table.index.unique(level=0)}


class _Technology(Technology):
    @property
    def label(self) -> str:
        return self.name


TECHNOLOGIES = {key: _Technology(**fields_of(technology)) for key, technology in HOFMAN_TECHNOLOGIES.items()}


class _Run(ParkRun):
    @property
    def plant(self) -> Park:
        return self.park

    def figures(self) -> dict[str, float]:
        return {_OLD_COLUMNS.get(name, name): value for name, value in self.indicators().items()}


class _Plant(Park):
    def run(self, **options: Any) -> _Run:
        return _Run(self, self.follow_rules(**options).schedule)

    def optimum(self, **options: Any) -> _Run:
        return _Run(self, self.dispatch_optimally(**options).schedule)


class _Park(ConnectionCase):
    @property
    def plant(self) -> Park:
        return self.park

    @property
    def like_thesis(self) -> bool:
        return self.synthetic

    @property
    def label(self) -> str:
        return self.provenance

    def generating(self, pv_kwp: float, wind_kw: float = 0.0) -> Park:
        return self.park_with(pv_kwp=pv_kwp, wind_kw=wind_kw)


def load_park(results: Any, step_minutes: int = 15) -> _Park:
    case = connection.load_connection_case(results, step_minutes)
    park = replace(case.park, technology=_Technology(**fields_of(case.park.technology)))
    case = replace(case, park=_Plant(**fields_of(park)))
    return _Park(**fields_of(case))


def size_sweep(plant: Park, **options: Any) -> pd.DataFrame:
    return _old_columns(connection.store_sweep(plant, **options))


def technologies(plant: Park) -> pd.DataFrame:
    return _old_columns(connection.compare_technologies(plant))


def mixes(park: ConnectionCase) -> dict[str, pd.DataFrame]:
    return _by_first_level(connection.compare_mixes(park))


def sensitivities(cases: Mapping[str, Park]) -> pd.DataFrame:
    return _old_columns(connection.compare_parks(cases))


def designs(plant: Park) -> tuple[dict[str, pd.DataFrame], pd.DataFrame]:
    return _by_first_level(connection.cable_sweep(plant)), _old_columns(connection.compare_cable_designs(plant))


def strategies(park: ConnectionCase) -> pd.DataFrame:
    return _old_columns(connection.compare_rules(park))


def fcr_eur_per_mw_year(park: ConnectionCase) -> float:
    return park.fcr_eur_per_mw_year


def generators(park: ConnectionCase, kite: Any) -> dict[str, pd.DataFrame]:
    return _by_first_level(connection.compare_generators(park, kite).drop(columns="curtailed_share"))

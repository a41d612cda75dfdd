"""What every strategy solves: prices, a store and its site as arrays, with the limits and the money that follow."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from awehps.dispatch.account import STEP, Account, Steps, best_output_kw
from awehps.errors import InputError
from awehps.storage import Storage
from awehps.timeline import HOUR, Array

#: A kite whose output is below this share of what the wind allows is stopped; the rest is rounding.
STOPPED_SHARE = 1e-9
#: Output that earns exactly nothing is not curtailed, whichever way the sum of price and support rounds. [EUR/MWh]
_ROUNDING_EUR_PER_MWH = 1e-9
#: The fields of a site that stand in for its ``reserve_kw``, each in one direction.
DIRECTED_RESERVES = ("charge_reserve_kw", "discharge_reserve_kw")


class Infeasible(InputError):
    """No schedule meets every limit. The message names the time and the limit."""


class LevelLimits(NamedTuple):
    """Lowest and highest stored energy at each of the n + 1 boundaries of the steps. [kWh]."""

    low: Array
    high: Array


class MoveLimits(NamedTuple):
    """Most energy that can leave, and enter, the cells in each step. [kWh]."""

    out: Array
    into: Array

    def towards(self, move: Array) -> Array:
        """Each step's limit in the direction of a move: ``into`` where that is positive."""
        return self.into if self.into is self.out else np.where(move > 0, self.into, self.out)


@dataclass(frozen=True, eq=False)
class Problem:
    """Checked inputs of a dispatch, as arrays with a value per step. Build one with :func:`pose`.

    The fields are those of :class:`Site`, but ``generation_kw`` is that of kite and PV together. If the site has a
    reserve for one direction, the problem has both, and its ``reserve_kw`` is the larger of them.
    ``other_store_kw`` is what ``other_storage`` draws on the same connection, which is given and not chosen.
    """

    index: pd.DatetimeIndex
    step_hours: float
    storage: Storage
    curtailment: bool
    price_eur_per_mwh: Array
    reserve_kw: Array
    reserve_kwh: Array
    generation_kw: Array
    support_eur_per_mwh: Array
    import_limit_kw: Array
    export_limit_kw: Array
    import_fee_eur_per_mwh: Array
    export_fee_eur_per_mwh: Array
    load_kw: Array | None = None
    rated_at_grid: bool = False
    pv_kw: Array | float = 0.0
    reserve_when_stopped: bool = True
    expected_support_eur_per_mwh: Array | None = None
    other_store_kw: Array | float = 0.0
    other_storage: Storage | None = None
    charge_reserve_kw: Array | None = None
    discharge_reserve_kw: Array | None = None

    @cached_property
    def hour_numbers(self) -> NDArray[np.int64]:
        """The clock hour of each step, counted from the first."""
        hours = self.index[0].minute / 60 + self.step_hours * np.arange(len(self.index))
        return (hours + 1e-9).astype(np.int64)

    # The site without the store

    @property
    def demand_kw(self) -> Array | float:
        """What the site draws beside the store: its load, and any other store."""
        return self.other_store_kw if self.load_kw is None else self.load_kw + self.other_store_kw

    @cached_property
    def kite_kw(self) -> Array:
        """What the kite can generate."""
        return np.maximum(self.generation_kw - self.pv_kw, 0)

    @cached_property
    def _outlet_kw(self) -> Array:
        """The most output that the connection and the load can take."""
        return self.export_limit_kw if self.load_kw is None else np.maximum(self.export_limit_kw + self.load_kw, 0)

    @cached_property
    def firm_kw(self) -> Array:
        """Generation that may not be curtailed by choice."""
        if self.curtailment:
            return np.zeros(len(self.index))
        return np.minimum(self.generation_kw, self._outlet_kw)

    @cached_property
    def can_curtail(self) -> bool:
        """Whether there is a step in which the output is a choice."""
        if not (self.curtailment or self.has_grid_limits):
            return False
        return bool((self.firm_kw < self.generation_kw).any())

    @cached_property
    def has_grid_limits(self) -> bool:
        """Whether the import or the export is limited in any step."""
        return bool(min(self.import_limit_kw.min(), self.export_limit_kw.min()) < np.inf)

    @cached_property
    def has_fees(self) -> bool:
        """Whether a fee is due on import or on export in any step."""
        return bool(self.import_fee_eur_per_mwh.any() or self.export_fee_eur_per_mwh.any())

    @cached_property
    def has_one_price(self) -> bool:
        """Whether every kWh that the store moves in a step has the same price: nothing at the site bends it."""
        return not (self.has_fees or self.can_curtail or self.can_lose_support)

    @property
    def returned_share(self) -> float:
        """The share of stored output that is sure to come out again, and so keeps its support.

        That is the round trip, of the lossier store if there are two. Self-discharge takes a share that depends
        on how long the energy stays, which cannot be followed; none of it then counts.
        """
        stores = [self.storage] if self.other_storage is None else [self.storage, self.other_storage]
        if any(store.self_discharge_per_hour for store in stores):
            return 0.0
        return min(store.round_trip_efficiency for store in stores)

    @cached_property
    def may_buy_kw(self) -> Array:
        """The most that the store can draw without the site's generation: from the grid, feed-in or another store."""
        if self.load_kw is None:
            return self.import_limit_kw - self.other_store_kw
        unmet_load_kw = np.maximum(self.load_kw - self.generation_kw, 0)
        feed_in_kw = np.maximum(-self.load_kw, 0)
        return np.maximum(self.import_limit_kw - unmet_load_kw, 0) + feed_in_kw - self.other_store_kw

    @cached_property
    def can_lose_support(self) -> bool:
        """Whether a limit on buying can make the store take supported output, and lose some of it."""
        if not self.has_grid_limits or self.returned_share == 1:
            return False
        supported = (self.support_eur_per_mwh > 0) | (self.steering_support_eur_per_mwh > 0)
        return bool((supported & (self.kite_kw > 0) & np.isfinite(self.import_limit_kw)).any())

    @cached_property
    def supportable_kw(self) -> Array:
        """The most of the kite's output on which support is paid, or a payback is due."""
        if not self.has_grid_limits:
            return self.kite_kw
        return np.where(self.support_eur_per_mwh < 0, self.kite_kw, np.minimum(self.kite_kw, self._outlet_kw))

    @property
    def steering_support_eur_per_mwh(self) -> Array:
        """The support by which the output is chosen."""
        expected = self.expected_support_eur_per_mwh
        return self.support_eur_per_mwh if expected is None else expected

    def _target_kw(self, support_eur_per_mwh: Array) -> Array:
        """The net export up to which output with this support pays."""
        worth = self.price_eur_per_mwh + support_eur_per_mwh + _ROUNDING_EUR_PER_MWH
        pays_to_export = worth >= self.export_fee_eur_per_mwh
        pays_to_replace_imports = worth + self.import_fee_eur_per_mwh >= 0
        return np.where(
            pays_to_export, self.export_limit_kw, np.where(pays_to_replace_imports, 0, -self.import_limit_kw)
        )

    @cached_property
    def steps(self) -> Steps:
        """Each step as the account sees it: the prices at the connection, and the two tranches of output."""
        support = self.steering_support_eur_per_mwh
        steps = np.empty(len(self.index), STEP)
        steps["selling_eur_per_mwh"] = self.price_eur_per_mwh - self.export_fee_eur_per_mwh
        steps["buying_eur_per_mwh"] = self.price_eur_per_mwh + self.import_fee_eur_per_mwh
        steps["firm_kw"] = self.firm_kw
        steps["demand_kw"] = self.demand_kw
        steps["first_kw"] = np.where(support < 0, self.pv_kw, np.minimum(self.kite_kw, self._outlet_kw))
        steps["first_support_eur_per_mwh"] = np.maximum(support, 0)
        steps["first_target_kw"] = self._target_kw(np.maximum(support, 0))
        steps["second_kw"] = np.maximum(self.generation_kw - steps["first_kw"], 0)
        steps["second_support_eur_per_mwh"] = np.minimum(support, 0)
        steps["second_target_kw"] = self._target_kw(np.minimum(support, 0))
        steps["may_buy_kw"] = self.may_buy_kw
        steps["lost_support_eur_per_mwh"] = np.where(steps["first_kw"] > 0, support.clip(0), 0) * (
            1 - self.returned_share
        )
        steps["feeding_target_kw"] = self._target_kw(steps["lost_support_eur_per_mwh"] + np.minimum(support, 0))
        return steps

    # The account

    def produced_kw(self, drawn_kw: Array | float) -> Array:
        """The output of kite and PV that earns most, given the net power that the store draws."""
        if not self.can_curtail:
            return self.generation_kw
        return best_output_kw(self.steps, np.zeros(len(self.index)) + drawn_kw)

    def kite_part_kw(self, produced_kw: Array) -> Array:
        """The kite's part of the output. PV is curtailed first, unless the kite owes a payback."""
        if not self.can_curtail:
            return self.kite_kw
        after_pv_kw = np.maximum(produced_kw - self.pv_kw, 0)
        kite_kw = np.where(self.steering_support_eur_per_mwh < 0, after_pv_kw, np.minimum(produced_kw, self.kite_kw))
        return np.where(kite_kw > STOPPED_SHARE * self.generation_kw, kite_kw, 0)

    def stopped(self, produced_kw: Array) -> NDArray[np.bool_]:
        """The steps in which the kite has wind, but all its output is curtailed."""
        return (self.kite_kw > 0) & (self.kite_part_kw(produced_kw) == 0)

    def account(self, produced_kw: Array, drawn_kw: Array | float) -> Account:
        """The flows and the money of each step, given the output and the net power that the store draws."""
        kite_kw = self.kite_part_kw(produced_kw)
        supported_kw = kite_kw if kite_kw is self.supportable_kw else np.minimum(kite_kw, self.supportable_kw)
        if self.can_lose_support:
            stored_kw = np.clip(drawn_kw - self.may_buy_kw - (produced_kw - supported_kw), 0, supported_kw)
            supported_kw = supported_kw - (1 - self.returned_share) * stored_kw * (self.support_eur_per_mwh > 0)
        export_kw = produced_kw - drawn_kw - self.demand_kw
        mwh_per_kw = self.step_hours / 1000
        fees_eur = constant(0.0, export_kw.size)
        if self.has_fees:
            fee_eur_per_mwh = np.where(export_kw > 0, self.export_fee_eur_per_mwh, self.import_fee_eur_per_mwh)
            fees_eur = fee_eur_per_mwh * np.abs(export_kw) * mwh_per_kw
        return Account(
            kite_kw=kite_kw,
            pv_kw=np.maximum(produced_kw - kite_kw, 0),
            supported_kw=supported_kw,
            export_kw=export_kw,
            market_eur=self.price_eur_per_mwh * export_kw * mwh_per_kw,
            fees_eur=fees_eur,
            support_eur=self.support_eur_per_mwh * supported_kw * mwh_per_kw,
        )

    @cached_property
    def without_trading(self) -> Account:
        """The account of the site while the store rests."""
        return self.account(self.produced_kw(0.0), 0.0)

    @property
    def leftover_eur_per_mwh(self) -> tuple[float, float]:
        """What energy in the cells at the end is worth: below the level at the start, and above it.

        Energy used up is bought back, and energy gained is sold, at the period's mean price after fees and losses.
        """
        buying = selling = float(self.price_eur_per_mwh.mean())
        if self.has_fees:
            buying += self.import_fee_eur_per_mwh.mean()
            selling -= self.export_fee_eur_per_mwh.mean()
        if self.has_grid_limits and not self._outlet_kw.any():
            selling = 0.0
        return float(buying / self.storage.charge_efficiency), float(selling * self.storage.discharge_efficiency)

    # What is left to the store

    @property
    def retention(self) -> float:
        """Share of the energy at the start of a step that self-discharge leaves at its end."""
        return (1 - self.storage.self_discharge_per_hour) ** self.step_hours

    @cached_property
    def _idle_kite_charge_kwh(self) -> Array:
        """The most energy into the cells at which the kite is still best stopped; minus infinity where it never is.

        A kite stops only where its output does not pay. It never stops merely to leave the store more power.
        """
        if self.reserve_when_stopped or not self.can_curtail:
            return np.full(len(self.index), -np.inf)
        steps = self.steps
        payback = self.steering_support_eur_per_mwh < 0
        leads = ~payback & (steps["first_kw"] > 0)
        target_kw = np.where(leads, steps["first_target_kw"], steps["second_target_kw"])
        drawn_kw = np.where(payback, self.pv_kw, 0) - target_kw - self.demand_kw
        may_stop = (self.kite_kw > 0) & (self.firm_kw == 0) & (target_kw <= 0) & (drawn_kw >= 0)
        return np.where(may_stop, drawn_kw * self.storage.charge_efficiency * self.step_hours, -np.inf)

    def _rated_moves_kwh(self, power_kw: Array | float) -> MoveLimits:
        energy_kwh = np.asarray(power_kw * self.step_hours)
        if not self.rated_at_grid:
            return MoveLimits(energy_kwh, energy_kwh)
        return MoveLimits(energy_kwh / self.storage.discharge_efficiency, energy_kwh * self.storage.charge_efficiency)

    def into_cells_kwh(self, drawn_kw: Array) -> Array:
        """The energy that enters the cells in a step in which the store draws this net power. [kWh]."""
        through = np.where(drawn_kw > 0, self.storage.charge_efficiency, 1 / self.storage.discharge_efficiency)
        return drawn_kw * through * self.step_hours

    @property
    def reserves_kw(self) -> tuple[Array, Array]:
        """The power that smoothing keeps from charging, and from discharging."""
        if self.charge_reserve_kw is None or self.discharge_reserve_kw is None:
            return self.reserve_kw, self.reserve_kw
        return self.charge_reserve_kw, self.discharge_reserve_kw

    @cached_property
    def power_limits_kwh(self) -> MoveLimits:
        """Most energy that can leave, and enter, the cells in each step with the power that smoothing leaves."""
        from_charging_kw, from_discharging_kw = self.reserves_kw
        spare = self._rated_moves_kwh(self.storage.power_kw - from_discharging_kw)
        if from_charging_kw is not from_discharging_kw:
            spare = MoveLimits(spare.out, self._rated_moves_kwh(self.storage.power_kw - from_charging_kw).into)
        if not self.can_curtail:
            return spare
        full = self._rated_moves_kwh(self.storage.power_kw)
        idle_kwh = self._idle_kite_charge_kwh
        return MoveLimits(
            out=np.where(idle_kwh >= 0, full.out, spare.out),
            into=np.maximum(spare.into, np.minimum(full.into, idle_kwh)),
        )

    @property
    def drawn_limits_kw(self) -> tuple[Array, Array]:
        """The least and the most net power that the store can draw within the grid limits."""
        least_kw = self.firm_kw - self.export_limit_kw - self.demand_kw
        most_kw = self.generation_kw + self.import_limit_kw - self.demand_kw
        return least_kw, most_kw

    @cached_property
    def move_limits_kwh(self) -> MoveLimits:
        """Most energy that can leave, and enter, the cells in each step, beside smoothing and within the grid limits.

        A limit is negative where a load forces the store to move the other way.
        """
        if not self.has_grid_limits:
            return self.power_limits_kwh
        least_drawn_kw, most_drawn_kw = self.drawn_limits_kw
        return MoveLimits(
            out=np.minimum(self.power_limits_kwh.out, -self.into_cells_kwh(least_drawn_kw)),
            into=np.minimum(self.power_limits_kwh.into, self.into_cells_kwh(most_drawn_kw)),
        )

    @cached_property
    def rule_limits_kwh(self) -> MoveLimits:
        """The move limits of a rule, which discharges only into the room that paying output leaves on the cable."""
        limits = self.move_limits_kwh
        if not self.can_curtail:
            return limits
        room_kw = self.export_limit_kw + self.demand_kw - self.produced_kw(0.0)
        return MoveLimits(out=np.minimum(limits.out, -self.into_cells_kwh(-room_kw)), into=limits.into)

    @cached_property
    def always_stopped(self) -> NDArray[np.bool_]:
        """The steps in which the kite is best stopped whatever the store does."""
        return self._idle_kite_charge_kwh >= self.move_limits_kwh.into

    @cached_property
    def level_limits_kwh(self) -> LevelLimits:
        """Lowest and highest stored energy at the n + 1 boundaries, each serving the steps on both sides."""
        by_step = np.where(self.always_stopped, 0, self.reserve_kwh) if self.can_curtail else self.reserve_kwh
        reserve = np.concatenate([by_step, [0.0]])
        np.maximum(reserve[1:], by_step, out=reserve[1:])
        return LevelLimits(low=self.storage.min_kwh + reserve, high=self.storage.max_kwh - reserve)

    def level_kwh(self, soc: float, name: str) -> float:
        """Stored energy at a state of charge that the caller gave as ``name``."""
        if not self.storage.soc_min <= soc <= self.storage.soc_max:
            raise InputError(
                f"{name} must lie between soc_min {self.storage.soc_min} and soc_max {self.storage.soc_max}, got {soc}"
            )
        return soc * self.storage.capacity_kwh

    def infeasible(self, boundary: int) -> Infeasible:
        """The error for limits that cannot all be met at the start of step number ``boundary``."""
        when = self.index[0] + boundary * self.step_hours * HOUR
        duty = "keep its reserve" if self.load_kw is None else "serve the load"
        cure = "change the initial or final state of charge, or allow more power"
        if self.storage.self_discharge_per_hour and self.import_limit_kw.min() < self.storage.trickle_kw:
            cure = "it loses energy by self-discharge, and may not buy enough to make up for that; let it buy more"
        return Infeasible(
            f"no schedule exists: at {when:%Y-%m-%d %H:%M %Z} the store cannot both {duty} and reach "
            f"the level that it needs later, within its spare power and the grid limits; {cure}"
        )


@lru_cache(maxsize=8)
def constant(value: float, steps: int) -> Array:
    """One value in every step. Most of a site's quantities are the same few constants, so problems share them."""
    values = np.full(steps, value)
    values.setflags(write=False)
    return values

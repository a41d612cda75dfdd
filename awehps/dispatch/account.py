"""The one account of a step: which output is used, and what the step earns.

With price ``p``, support ``s``, and a net export ``x = kite + PV + discharge - charge - load``, a step earns

    p x - export fee * max(x, 0) - import fee * max(-x, 0) + s * supported output.

The optimiser maximises this sum, the rules keep out of its way, and the cash flows add it up.

Output comes in two tranches, and the one that earns more is used first. Under support these are the kite's output
that the connection can take, and then the rest. Under a payback they are the PV, and then the kite.

A store's charge counts as bought at the connection, as far as it may buy there. Supported output that it takes
beyond that keeps only the part of its support that comes out of the store again.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from awehps.compiled import compiled
from awehps.timeline import Array

#: What the compiled functions below know of a step. For each tranche: its size, the support on it, and the net
#: export up to which it pays. Then what the store may buy, the support that is lost on supported output that it
#: takes beyond that, and the net export up to which it pays to feed it from the second tranche instead.
STEP = np.dtype(
    [
        ("selling_eur_per_mwh", float),
        ("buying_eur_per_mwh", float),
        ("firm_kw", float),
        ("demand_kw", float),
        ("first_kw", float),
        ("first_support_eur_per_mwh", float),
        ("first_target_kw", float),
        ("second_kw", float),
        ("second_support_eur_per_mwh", float),
        ("second_target_kw", float),
        ("may_buy_kw", float),
        ("lost_support_eur_per_mwh", float),
        ("feeding_target_kw", float),
    ]
)
Steps = NDArray[np.void]
#: The most straight pieces that a step's earnings can have: one for each of four worths, with and without lost
#: support, and one more for the bend at rest.
MOST_PIECES = 9
#: Charged on every kWh moved: far below any price tick, it gives ties to the least wear. [EUR/MWh]
TIE_BREAK = 1e-6


@dataclass(frozen=True, eq=False)
class Account:
    """The flows and the money of each step.

    Attributes
    ----------
    kite_kw, pv_kw : ndarray
        Output after curtailment. [kW]
    supported_kw : ndarray
        The part of the kite's output on which support is paid. [kW]
    export_kw : ndarray
        Net flow to the grid. [kW]
    market_eur : ndarray
        Sales less purchases, at the market price. [EUR]
    fees_eur, support_eur : ndarray
        Grid fees paid, and support received. [EUR]
    """

    kite_kw: Array
    pv_kw: Array
    supported_kw: Array
    export_kw: Array
    market_eur: Array
    fees_eur: Array
    support_eur: Array

    @property
    def total_eur(self) -> float:
        """What all steps earn together. [EUR]."""
        return float(self.market_eur.sum() - self.fees_eur.sum() + self.support_eur.sum())

    def flown_share(self, without_trading: "Account", available_kw: Array) -> Array:
        """The share of each step in which the kite flies, given what the wind allows. [-].

        A kite that is clipped flies throughout. One that runs only to feed the store, or that makes way for it,
        flies for a share of the step.
        """
        usual_kw = np.where(without_trading.kite_kw > 0, without_trading.kite_kw, available_kw)
        return np.divide(self.kite_kw, usual_kw, out=np.ones(usual_kw.size), where=usual_kw > 0).clip(max=1)


@compiled(inline="always")
def _best_output(step: Any, drawn_kw: float) -> tuple[float, float]:
    """The output that earns most while the store draws ``drawn_kw``, and what one more MWh from the store earns."""
    need_kw = drawn_kw + step.demand_kw
    unbought_kw = drawn_kw - step.may_buy_kw
    first_kw = step.first_target_kw + need_kw
    feeding_kw = min(step.feeding_target_kw + need_kw - step.first_kw, unbought_kw)
    second_kw = max(step.second_target_kw + need_kw - step.first_kw, feeding_kw)
    output_kw = min(max(first_kw, 0.0), step.first_kw) + min(max(second_kw, 0.0), step.second_kw)
    forced = output_kw <= step.firm_kw
    output_kw = max(output_kw, step.firm_kw)
    # Where the output follows the store, the store's energy takes its place and the grid sees no change.
    if not forced and 0 < second_kw < step.second_kw:
        return output_kw, -step.second_support_eur_per_mwh
    if not forced and 0 < first_kw < step.first_kw:
        worth = -step.first_support_eur_per_mwh
    elif output_kw > need_kw:
        worth = step.selling_eur_per_mwh
    else:
        worth = step.buying_eur_per_mwh
    if unbought_kw > max(output_kw - step.first_kw, 0.0):
        worth += step.lost_support_eur_per_mwh
    return output_kw, worth


@compiled()
def best_output_kw(steps: Steps, drawn_kw: Array) -> Array:
    """The output of kite and PV that earns most in each step, given the net power that the store draws."""
    output_kw = np.empty(steps.size)
    for t in range(steps.size):
        output_kw[t], _ = _best_output(steps[t], drawn_kw[t])
    return output_kw


@compiled()
def earnings_at_one_price(
    price: Array, into_kwh: Array, out_kwh: Array, charging: float, discharging: float, wear: float
) -> tuple[Array, Array]:
    """As :func:`earnings_by_move`, for a store that sees nothing but the price: a piece for each direction."""
    width_kwh = np.empty((price.size, 2))
    slope = np.empty((price.size, 2))
    for t in range(price.size):
        width_kwh[t, 0] = into_kwh[t]
        width_kwh[t, 1] = out_kwh[t]
        slope[t, 0] = price[t] / charging + TIE_BREAK
        slope[t, 1] = price[t] * discharging - wear - TIE_BREAK
    return width_kwh, slope


@compiled()
def earnings_by_move(
    steps: Steps, into_kwh: Array, out_kwh: Array, hours: float, charging: float, discharging: float, wear: float
) -> tuple[Array, Array]:
    """Cut each step's range of moves, from the fastest charge to the fastest discharge, where the account bends.

    ``charging`` and ``discharging`` are the store's efficiencies, and ``wear`` is the cost of energy that leaves
    its cells [EUR/MWh]. Returns the width of each piece [kWh], and what energy out of the cells earns on it
    [EUR/MWh]. A step is a row, and the pieces that it does not need have no width.
    """
    width_kwh = np.zeros((steps.size, MOST_PIECES))
    slope = np.zeros((steps.size, MOST_PIECES))
    for t in range(steps.size):
        step = steps[t]
        all_kw = step.first_kw + step.second_kw
        unbought_from_kw = step.demand_kw + step.may_buy_kw
        # The site's needs at which the account can bend: the output is at a tranche's end, while the net export is
        # zero or at a target, or while the store buys all that it may.
        bends_kw = (
            0.0,
            step.first_kw,
            all_kw,
            step.firm_kw,
            -step.first_target_kw,
            step.first_kw - step.first_target_kw,
            step.firm_kw - step.first_target_kw,
            step.first_kw - step.second_target_kw,
            all_kw - step.second_target_kw,
            step.firm_kw - step.second_target_kw,
            step.first_kw - step.feeding_target_kw,
            all_kw - step.feeding_target_kw,
            step.firm_kw - step.feeding_target_kw,
            unbought_from_kw,
            unbought_from_kw + step.second_kw,
            unbought_from_kw + step.firm_kw - step.first_kw,
        )
        start_kwh = -into_kwh[t]
        piece = -1
        while start_kwh < out_kwh[t]:
            charges = start_kwh < 0
            kwh_per_kw = -hours * charging if charges else -hours / discharging
            end_kwh = min(out_kwh[t], 0.0) if charges else out_kwh[t]
            for need_kw in bends_kw:
                bend_kwh = (need_kw - step.demand_kw) * kwh_per_kw
                if start_kwh < bend_kwh < end_kwh:
                    end_kwh = bend_kwh
            _, worth = _best_output(step, (start_kwh + end_kwh) / 2 / kwh_per_kw)
            earns = worth / charging + TIE_BREAK if charges else worth * discharging - wear - TIE_BREAK
            if piece < 0 or earns != slope[t, piece]:
                piece += 1
            if piece == MOST_PIECES:
                raise ValueError("the account bends more often than its tranches allow")
            width_kwh[t, piece] += end_kwh - start_kwh
            slope[t, piece] = earns
            start_kwh = end_kwh
    return width_kwh, slope

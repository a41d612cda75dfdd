"""A reserve product: bids that hold for whole blocks, and the headroom that they take."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from awehps.timeline import Array


@dataclass(frozen=True, kw_only=True, eq=False)
class Reserve:
    """A product with one bid per block. The default is symmetric, as FCR is; ``up=0`` or ``down=0`` makes it one-way.

    Up is towards discharge. Quantities per step or per block are numbers or arrays; with several cases an array
    may have a row for each.

    Parameters
    ----------
    blocks : array of int
        For each step, the number of its block, counted from 0.
    price_eur_per_mw : per block
        Paid for holding 1 MW through the block. [EUR/MW]
    up, down : per step
        Power kept free for each kW bid. [-]
    up_hours, down_hours : per step
        Energy in the cells, and room in them, kept for each kW bid at the end of every step. [h]
    from_start : bool
        Whether that energy and room must also be there as each step starts.
    called_up, called_down : per step
        Mean share of the bid that is activated. It moves energy; what it earns is for the study to add. [-]
    within_grid : bool
        Whether full activation must also fit within the grid limits.
    lot_kw : float
        Bids are whole multiples of this; 0 allows any bid. [kW]
    min_kw, max_kw : per block
        Bounds on the bid; equal ones fix it. [kW]
    """

    blocks: Any
    price_eur_per_mw: Array | float = 0.0
    up: Array | float = 1.0
    down: Array | float = 1.0
    up_hours: Array | float = 0.0
    down_hours: Array | float = 0.0
    from_start: bool = True
    called_up: Array | float = 0.0
    called_down: Array | float = 0.0
    within_grid: bool = True
    lot_kw: float = 0.0
    min_kw: Array | float = 0.0
    max_kw: Array | float = math.inf

    @property
    def block_count(self) -> int:
        """The number of blocks, and so of bids."""
        return int(np.max(self.blocks)) + 1

    @property
    def unit_kw(self) -> float:
        """What one unit of the bid's variable stands for: a lot, or 1 kW where any bid is allowed."""
        return self.lot_kw or 1.0

    def shares(self) -> dict[str, Array | float]:
        """Give what each kW bid adds to each field of a schedule's ``held``."""
        return {
            "up_kw": np.maximum(self.up, self.called_up),
            "down_kw": np.maximum(self.down, self.called_down),
            "up_kwh": self.up_hours,
            "down_kwh": self.down_hours,
            "called_up_kw": self.called_up,
            "called_down_kw": self.called_down,
        }

    def faults(self, steps: int) -> list[str]:
        """List all that is wrong with the product.

        Parameters
        ----------
        steps : int
            How many steps the period has.

        Returns
        -------
        list of str
        """
        blocks = np.asarray(self.blocks)
        if blocks.shape != (steps,) or blocks.dtype.kind not in "iu" or blocks.min() < 0:
            return [f"blocks must be {steps} whole numbers from 0"]
        lengths = dict.fromkeys(("up", "down", "up_hours", "down_hours", "called_up", "called_down"), steps)
        lengths |= dict.fromkeys(("price_eur_per_mw", "min_kw", "max_kw"), self.block_count)
        lengths["lot_kw"] = 0
        faults = []
        for name, length in lengths.items():
            values = np.asarray(getattr(self, name), dtype=float)
            if values.ndim and values.shape[-1] != length:
                faults.append(f"{name} must be a number or have {length} values, got {values.shape[-1]}")
            elif name != "max_kw" and not np.isfinite(values).all():
                faults.append(f"{name} must be finite")
            elif name != "price_eur_per_mw" and not (values >= 0).all():
                faults.append(f"{name} must be at least 0")
        return faults

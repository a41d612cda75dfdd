"""The one mixed-integer site programme, built from blocks. linopy and HiGHS are imported on first use."""

from awehps.dispatch.problem import Infeasible
from awehps.dispatch.programme.model import NotOptimal, Programme, Solution
from awehps.dispatch.programme.reserve import Reserve
from awehps.dispatch.programme.store import Size, Store

__all__ = ["Infeasible", "NotOptimal", "Programme", "Reserve", "Size", "Solution", "Store"]

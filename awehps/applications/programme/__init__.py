"""The one mixed-integer site programme, built from blocks. linopy and HiGHS are imported on first use."""

from awehps.applications.programme.model import NotOptimal, Programme, Solution
from awehps.applications.programme.reserve import Reserve
from awehps.applications.programme.store import Size, Store
from awehps.dispatch.problem import Infeasible

__all__ = ["Infeasible", "NotOptimal", "Programme", "Reserve", "Size", "Solution", "Store"]

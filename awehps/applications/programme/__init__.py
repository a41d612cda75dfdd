"""The site programme: one mixed-integer programme for a store with a load, peak charges, reserves or a size to choose.

Make a :class:`Programme`, add a :class:`StorageModel` to it, and maximise a sum of its terms. linopy and HiGHS are
imported on first use.
"""

from awehps.applications.programme.model import NotOptimal, Programme, ProgrammeSolution
from awehps.applications.programme.reserve import Reserve
from awehps.applications.programme.size import SizeVariables
from awehps.applications.programme.store import StorageModel
from awehps.dispatch import Infeasible

__all__ = [
    "Infeasible",
    "NotOptimal",
    "Programme",
    "ProgrammeSolution",
    "Reserve",
    "SizeVariables",
    "StorageModel",
]

"""A store's power and capacity as variables of a programme."""

from dataclasses import replace

from awehps.applications.programme.model import Programme, ProgrammeSolution
from awehps.storage import Storage

#: The capacity of a store that is not built, as a ``Storage`` must have some. [kWh]
SMALLEST_CAPACITY_KWH = 1e-9


class SizeVariables:
    """A power and a capacity for the solver to choose. Several stores can share them.

    Parameters
    ----------
    programme : Programme
    largest : Storage
        Its power and capacity bound the choice. Its losses and its limits on the state of charge hold at any size.

    Attributes
    ----------
    power : linopy.Variable
        The rated power. [kW]
    capacity : linopy.Variable
        The capacity. [kWh]
    """

    def __init__(self, programme: Programme, largest: Storage) -> None:
        self.largest = largest
        self.power = programme.variable("power", 0, largest.power_kw)
        self.capacity = programme.variable("capacity", 0, largest.capacity_kwh)
        programme.size_labels += [int(self.power.labels), int(self.capacity.labels)]

    def storage(self, solution: ProgrammeSolution) -> Storage:
        """Give the chosen store. Where none is built, it has a capacity of next to nothing.

        Parameters
        ----------
        solution : ProgrammeSolution

        Returns
        -------
        Storage
        """
        power_kw = max(float(solution.value(self.power)), 0.0)
        capacity_kwh = max(float(solution.value(self.capacity)), SMALLEST_CAPACITY_KWH)
        return replace(self.largest, power_kw=power_kw, capacity_kwh=capacity_kwh)

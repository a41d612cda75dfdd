"""The study keys under ``balancing``."""

from awehps.schema import Section


class BalancingKeys(Section):
    pass

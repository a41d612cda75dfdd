"""The study keys under ``fleet``."""

from awehps.schema import Section


class FleetKeys(Section):
    pass

"""The study keys under ``connection``."""

from awehps.schema import Section


class ConnectionKeys(Section):
    pass

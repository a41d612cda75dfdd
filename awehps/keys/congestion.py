"""The study keys under ``congestion``."""

from awehps.schema import Section


class CongestionKeys(Section):
    pass

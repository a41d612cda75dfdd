"""The study keys under ``series``."""

from awehps.schema import Section


class SeriesKeys(Section):
    pass

"""The study keys under ``behind_the_meter``."""

from awehps.schema import Section


class BehindTheMeterKeys(Section):
    pass

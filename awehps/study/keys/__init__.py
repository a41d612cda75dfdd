"""Every key of a study, with its default, unit, limits, meaning, source, and the condition under which it acts.

This package is private. :mod:`awehps.study` has its public classes.
"""

from awehps.study.keys.idle import idle_keys as idle_keys
from awehps.study.keys.study import Study as Study

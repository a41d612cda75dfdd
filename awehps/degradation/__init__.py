"""How use and time wear a store: the rainflow count, and four ageing models.

:func:`duty` sums up what a store goes through. An ageing model is any function ``(duty) -> Wear``.
"""

from awehps.degradation.cells import LfpFade, NaumannFade
from awehps.degradation.counting import PowerLaw, count_cycles, miner_damage
from awehps.degradation.duties import Duty, duty
from awehps.degradation.models import AdditiveAgeing, DepthCurve, Stress, Throughput, Wear
from awehps.degradation.models import AgeingModel as AgeingModel

__all__ = [
    "AdditiveAgeing",
    "DepthCurve",
    "Duty",
    "LfpFade",
    "NaumannFade",
    "PowerLaw",
    "Stress",
    "Throughput",
    "Wear",
    "count_cycles",
    "duty",
    "miner_damage",
]

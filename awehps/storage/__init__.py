"""Stores: the physics of one, and the technologies that can be bought."""

from awehps.storage.catalogue import (
    HOFMAN_TECHNOLOGIES,
    HOFMAN_TECHNOLOGIES_2030,
    SIEMENSMA_TABLE,
    SIEMENSMA_TECHNOLOGIES,
)
from awehps.storage.physics import Storage
from awehps.storage.technology import BATTERY, ULTRACAPACITOR, Technology

__all__ = [
    "BATTERY",
    "HOFMAN_TECHNOLOGIES",
    "HOFMAN_TECHNOLOGIES_2030",
    "SIEMENSMA_TABLE",
    "SIEMENSMA_TECHNOLOGIES",
    "ULTRACAPACITOR",
    "Storage",
    "Technology",
]

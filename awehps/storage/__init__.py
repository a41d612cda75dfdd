"""Stores: the physics of one, and the technologies that can be bought."""

from awehps.storage.catalogue import (
    HOFMAN_TECHNOLOGIES,
    HOFMAN_TECHNOLOGIES_2030,
    SIEMENSMA_TABLE,
    SIEMENSMA_TECHNOLOGIES,
    TECHNOLOGIES,
)
from awehps.storage.physics import Storage
from awehps.storage.technology import BATTERY, NO_STORE, ULTRACAPACITOR, Technology

__all__ = [
    "BATTERY",
    "HOFMAN_TECHNOLOGIES",
    "HOFMAN_TECHNOLOGIES_2030",
    "NO_STORE",
    "SIEMENSMA_TABLE",
    "SIEMENSMA_TECHNOLOGIES",
    "TECHNOLOGIES",
    "ULTRACAPACITOR",
    "Storage",
    "Technology",
]

"""Stores: the physics of one, and the technologies that can be bought."""

from awehps.storage.catalogue import (
    CATALOGUE,
    HOFMAN_TECHNOLOGIES,
    HOFMAN_TECHNOLOGIES_2030,
    SIEMENSMA_TABLE,
    SIEMENSMA_TECHNOLOGIES,
)
from awehps.storage.physics import Storage
from awehps.storage.technology import BATTERY, NO_STORE, ULTRACAPACITOR, Technology

__all__ = [
    "BATTERY",
    "CATALOGUE",
    "HOFMAN_TECHNOLOGIES",
    "HOFMAN_TECHNOLOGIES_2030",
    "NO_STORE",
    "SIEMENSMA_TABLE",
    "SIEMENSMA_TECHNOLOGIES",
    "ULTRACAPACITOR",
    "Storage",
    "Technology",
]

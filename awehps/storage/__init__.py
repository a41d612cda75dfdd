"""Stores: the physics of one, and the technologies that can be bought."""

from awehps.storage.physics import Storage
from awehps.storage.technology import BATTERY, ULTRACAPACITOR, Technology

__all__ = ["BATTERY", "ULTRACAPACITOR", "Storage", "Technology"]

"""The sky's tables of a laboratory file, under the import that the manual gives."""

from ..laboratory.sky import AntennaDescription, SignalPath, SkyDescription

__all__ = ["AntennaDescription", "SignalPath", "SkyDescription"]

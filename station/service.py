"""The daemon's services, under the import that the first release's manual gave."""

from .daemon.service import Panel, Service
from .folder.alarms import Problem

__all__ = ["Panel", "Problem", "Service"]

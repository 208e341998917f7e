"""Failure modes from a log of stops."""

from studies.fitting.estimation import fit
from studies.fitting.result import Fit, StationFit

__all__ = ["Fit", "StationFit", "fit"]

"""Design sweeps: vary numbers of a line or its problem, and evaluate or optimise every point."""

from studies.sweeps.result import Sweep
from studies.sweeps.run import sweep

__all__ = ["Sweep", "sweep"]

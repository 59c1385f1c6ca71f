"""Made-up recordings with known events, for `input.simulate` and for tests."""

from stages.simulation.ecg import EcgSimulator, simulate_ecg
from stages.simulation.pcg import PcgSimulator, simulate_pcg

__all__ = ["EcgSimulator", "PcgSimulator", "simulate_ecg", "simulate_pcg"]

"""One learned judgement of what a picture holds and what is wrong with it."""

from redve_cli.estimate.diagnosis.findings import Diagnosis
from redve_cli.estimate.diagnosis.network import diagnose

__all__ = ["Diagnosis", "diagnose"]

"""The noise of a picture, from the picture alone."""

from redve_cli.estimate.noise.level import estimate_noise, white_noise

__all__ = ["estimate_noise", "white_noise"]

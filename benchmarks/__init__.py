"""Measurements behind the figures in the docs. ``python -m benchmarks`` prints them all."""

import redve_cli  # noqa: F401  (it turns ONNX Runtime's telemetry off, so it comes first)

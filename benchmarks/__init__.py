"""Measurements behind the figures in the docs. Run each as ``python -m benchmarks.NAME``."""

import redve_cli  # noqa: F401  (it turns ONNX Runtime's telemetry off, so it comes first)

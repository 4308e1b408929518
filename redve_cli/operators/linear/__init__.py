"""Linear maps on plain arrays, for ``solve``. One needs only ``forward`` and ``adjoint``."""

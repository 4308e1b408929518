# Mild, even softness from a lens or a scanner, with no blur to estimate.
psf: gaussian:1.0
noise: auto

# Mild, even softness from a lens or a scanner, with no blur to estimate.
psf: gaussian:1.1
noise: 4    # above most grain, since it must also cover a lens that is not quite this Gaussian

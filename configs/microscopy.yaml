# Fluorescence, as planes or as a z-stack. See docs/science.md.
# Give the PSF with --psf: a file, which may be a volume or hold each channel's, or stars for beads.
scene: measurement
noise: poisson    # or poisson:GAIN,READ, in photons for each unit and in photons
depth: float      # the haze gathers in the sources, often past the top of 16 bits

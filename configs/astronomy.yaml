# Stars, nebulae and galaxies in linear data, such as FITS. See docs/science.md.
scene: measurement
psf: stars        # or a file; an image with no isolated star is an error, never a guess
noise: poisson    # or poisson:GAIN,READ, in electrons for each unit and in electrons
depth: float      # a sharpened star often passes the top of 16 bits

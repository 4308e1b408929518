# For superres: a picture that software made smaller.
psf: bicubic
scale: 2
align: center

# A grainy photograph: smoother than the default, so that the grain is not sharpened.
noise: auto
strength: 1.5

"""``redve restore``, on pictures that share no source and no code with its training."""

"""The preset for photographs: Gaussian or correlated noise, clipped highlights, learned steps."""

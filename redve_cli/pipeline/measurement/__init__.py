"""The preset for measurements: photons, point sources and volumes, whose light must be kept."""

# A shaken or soft photograph. These are the defaults: copy the file to start your own.
psf: auto
noise: auto
strength: 1

# The paper's uniform-blur experiment. To run it on a sharp image:
#   redve deblur sharp.png -c paper-uniform --simulate
psf: box:9
noise: 1.4142135623730951
alpha: 0.02
denoiser_sigma: 3.25
boundary: periodic
align: corner
color: luma
denoiser: tnrd
solver: fp-mpe
iterations: 200
tol: 0

# The paper's Gaussian-blur experiment. To run it on a sharp image:
#   redve deblur sharp.png -c paper-gaussian --simulate
psf: gaussian:1.6,25
noise: 1.4142135623730951
alpha: 0.01
denoiser_sigma: 4.1
boundary: periodic
align: corner
color: luma
denoiser: tnrd
solver: fp-mpe
iterations: 200
tol: 0

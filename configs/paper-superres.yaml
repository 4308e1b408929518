# The paper's super-resolution experiment. To run it on a sharp image:
#   redve superres sharp.png -c paper-superres --simulate
psf: gaussian:1.6,7
scale: 3
noise: 5
alpha: 0.008
denoiser_sigma: 3
boundary: periodic
align: corner
color: luma
denoiser: tnrd
solver: fp-mpe
iterations: 200
tol: 0

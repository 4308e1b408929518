"""The figures of a comparison: the stem of each one's file, and what it shows."""

PLOTS = {
    "cost_calls": "Cost against denoiser calls",
    "cost_time": "Cost against time",
    "psnr_calls": "PSNR against denoiser calls",
    "psnr_time": "PSNR against time",
}
STRIP = "snapshots"
FIGURES = (*PLOTS, STRIP)

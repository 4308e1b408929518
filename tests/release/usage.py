"""Commands and Python calls written against releases 202d122 and b65e7ad, and their results.

This file runs under the releases too, so it uses only what their manuals offer.
"""

import inspect
import json
import sys
from pathlib import Path

import numpy as np
from click.testing import CliRunner
from PIL import Image

import redve_cli
from redve_cli.cli import main

KNOWN = "blurred.png --noise 2 --reference sharp.png --json"
TV = "--denoiser tv --solver fp --iterations 8 --tol 0"
RACE = "--psf box:5 --denoiser tv --solvers fp,mpe --iterations 8 --tol 0 --json"
SOLVERS = "fp mpe rre svd-mpe sd sd-mpe sd-rre sd-svd-mpe nesterov lbfgs admm anderson"

#: Nothing in these is left to redve's choice, so their figures hold.
SETTLED = [
    *(f"deblur {KNOWN} {TV} --psf kernel.{kind}" for kind in ("npy", "csv", "mat", "png")),
    *(
        f"deblur grey.png --simulate --json {TV} --psf {psf} -o out/b.tif --log out/log.csv"
        for psf in ("gaussian:1.6", "gaussian:1.6,7", "box:4", "disk:2.5", "motion:7,30")
    ),
    *(
        f"deblur grey.png -c paper-uniform --simulate --json --iterations 14 --denoiser tv "
        f"--solver {solver}"
        for solver in SOLVERS.split()
    ),
    "deblur sharp.png -c paper-uniform --simulate --json --iterations 7",
    "deblur grey.png -c paper-gaussian --simulate --json --iterations 7 --weights format1.npz",
    "superres sharp.png -c paper-superres --simulate --json --iterations 7",
    "deblur sharp.png -c mine/all.yaml",
    "deblur sharp.png -c mine/all.yaml --no-safeguard --frozen-weights --linear-light",
    f"deblur {KNOWN} {TV} --psf kernel.npy --mask mask.png --strength 2 --tile 32",
    f"deblur {KNOWN} {TV} --psf kernel.npy --denoiser release_prior:smooth",
    f"deblur {KNOWN} {TV} --psf kernel.npy --denoiser plain.onnx --device cpu",
    f"deblur {KNOWN} --psf kernel.npy --weights format1.onnx",
    f"deblur {KNOWN} --psf kernel.npy --weights format1.onnx --iterations 6 --tol 0",
    f"deblur {KNOWN} --psf kernel.npy --weights format1.onnx --solver fp --iterations 6 --tol 0",
    "deblur grey.png --simulate --json --psf box:5 --boundary periodic --denoiser format1.onnx",
    "superres sharp.png --simulate --json --scale 2 --noise 1 --weights format1.onnx",
    f"compare sharp.png -o race {RACE}",
]
#: Their defaults may improve, so only what they write and how they end is held.
DEFAULTS = [
    "deblur blurred.png --json --preview",
    "superres blurred.png --json -o large.jpg --quality 80",
    *(
        f"{command} blurred.png -c {config} --json --denoiser median --iterations 1"
        for command, configs in {
            "deblur": "photo low-light soft-lens",
            "superres": "thumbnail",
        }.items()
        for config in configs.split()
    ),
    "degrade sharp.png --psf motion:5,30 --scale 3 --align corner --seed 1 --json",
    "psf blurred.png -o found.npy --json",
    f"deblur album -o out --psf box:3 {TV} --jobs 1 --json",
    f"deblur album -o out --psf box:3 {TV} --dry-run --json",
    f"deblur blurred.png -o sharp.png --psf box:3 {TV} --skip-existing --json",
    f"deblur blurred.png -o grey.png --psf box:3 {TV} --overwrite --json",
    "deblur broken.png --json",
    "deblur blurred.png --max-pixels 10 --json",
    "deblur gone.png",
    "deblur blurred.png -o sharp.png",
    "deblur blurred.png --psf gone.npy",
    "deblur blurred.png --scale 2",
    "blurred.png",
]

FORMAT_2 = "--weights format2.onnx"
STARS = "stars.tif --json --denoiser tv --iterations 2"
#: The same two kinds, for what b65e7ad added.
SECOND_SETTLED = [
    *(
        f"deblur {KNOWN} --psf kernel.npy {FORMAT_2} {more}".strip()
        for more in (
            *("", "--effort fast", "--effort best", "--strength 2 --mask mask.png"),
            "--solver fp --iterations 4 --tol 0",
        )
    ),
    "deblur grey.png --simulate --json --psf box:5 --boundary periodic --denoiser format2.onnx",
    f"superres sharp.png --simulate --json --scale 2 --noise 1 {FORMAT_2}",
    f"superres sharp.png --simulate --json --scale 1.5 --noise 1 {TV}",
    f"deblur {KNOWN} {TV} --psf field.npz",
    f"deblur {KNOWN} {TV} --psf held.npz",
    f"deblur {KNOWN} --psf field.npz {FORMAT_2}",
    f"deblur {KNOWN} {TV} --psf corner.npy --psf-origin corner",
    f"deblur {KNOWN} {TV} --psf fine.npy --psf-sampling 3",
    f"deblur {KNOWN} {TV} --psf kernel.npy --scene photo --start observed",
    *(
        f"deblur grey.png --simulate --json --psf box:5 --noise poisson:4,1 --solver {solver} "
        "--iterations 8 --tol 0"
        for solver in ("rl", "rl-mpe", "rl-rre")
    ),
]
SECOND_DEFAULTS = [
    "superres blurred.png -c mine/second.yaml",
    f"deblur {KNOWN} {TV} --psf kernel.npy --start net",
    *(f"superres blurred.png --json --size {size} {TV}" for size in ("100x100", "96x", "x60")),
    f"deblur album -o out --psf box:3 {TV} --format webp --jobs 1 --json",
    f"deblur - -o piped.png --psf box:3 {TV} --json < blurred.png",
    f"deblur floats.npy -o white.png --white 1020 --psf box:3 {TV} --noise gaussian --json",
    f"deblur blurred.png --effort fast --candidate 1 --varying off {TV} --json",
    "psf blurred.png -o found.npz --effort fast --json",
    "psf stars.tif -o found.npy --psf stars --json",
    f"deblur {STARS} -c astronomy",
    f"deblur {STARS} -c microscopy --psf gaussian:1.5",
    f"deblur {STARS} --scene measurement --psf gaussian:1.5 --noise poisson:1,0 --depth same",
    "deblur blurred.png --size 100x100",
    "deblur blurred.png -o - --json",
]
#: And for what 1142cee added.
THIRD_SETTLED = [
    "denoise blurred.png --reference sharp.png --noise 6 --weights restorer.npz --json",
    "denoise grey.png --simulate --noise 9 --weights restorer.npz --effort best --json",
]
THIRD_DEFAULTS = [
    "superres sharp.png --simulate --noise 3 --scale 2 --weights restorer.npz --json",
    "denoise blurred.png --json --strength 0.7,2 --grain 0.3 --page",
    "denoise album -o out --jobs 1 --json",
    f"deblur blurred.png --region 8,8,40,32 --psf box:3 {TV} --json",
    "merge burst -o merged.png --json",
    "merge burst --scale 2 --frames 0:2 --effort fast --json",
    "solve kspace.npy --operator fourier:sampled.png -o solved.npy --effort fast --json",
]


def run_command(line):
    before = set(Path().rglob("*"))
    line, _, stdin = line.partition(" < ")
    piped = Path(stdin).read_bytes() if stdin else None
    done = CliRunner().invoke(main, line.split(), piped, catch_exceptions=False)
    records = [json.loads(text) for text in done.stdout.splitlines()]
    new = (path for path in set(Path().rglob("*")) - before if "__pycache__" not in path.parts)
    return {
        "exit": done.exit_code,
        "files": {path.as_posix(): _outline(path) for path in sorted(new) if path.is_file()},
        "fields": sorted({name for record in records for name in record}),
        "ends": [f"{each['status']} {Path(each['output']).as_posix()}" for each in records],
        "figures": [
            [run.get(name) for name in ("iterations", "denoiser_calls", "stop_reason", "psnr")]
            for record in records
            for run in record.get("runs", [record])
        ],
    }


def _outline(path):
    if path.suffix == ".csv":
        return path.read_text().splitlines()[0]
    if path.suffix == ".npz":
        with np.load(path) as archive:
            return f"version {archive['format_version']} of {archive['size']}"
    if (
        path.suffix in (".npy", ".html", ".txt")
        or "plots" in path.parts
        or ".preview" in path.suffixes
    ):
        return ""
    with Image.open(path) as image:
        return f"{image.format} {image.mode} {image.width}x{image.height}"


def python_calls():
    """Each call's type and shape, its count of denoiser calls, and a figure of its answer."""
    sharp, blurred = (np.asarray(Image.open(name)) for name in ("sharp.png", "blurred.png"))
    tv = {"denoiser": "tv", "solver": "fp", "iterations": 6, "tol": 0, "noise": 2}
    given = tv | {"psf": np.load("kernel.npy"), "reference": sharp}
    results = {
        "uint8": redve_cli.deblur(blurred, **given),
        "uint16": redve_cli.deblur(blurred.astype(np.uint16) * 257, **given),
        "float": redve_cli.deblur(blurred / 255, **given | {"psf": Path("kernel.mat")}),
        "mask": redve_cli.deblur(blurred, mask=np.eye(48, 64, dtype=bool), **given),
        "function": redve_cli.deblur(blurred, **given | {"denoiser": lambda image, level: image}),
        "config": redve_cli.deblur(sharp, config=Path("mine/all.yaml"), seed=1),
        "superres": redve_cli.superres(sharp, scale=4, simulate=True, **tv),
    }
    seen = {
        name: [f"{each.image.dtype} {each.image.shape}", each.denoiser_calls, each.psnr]
        for name, each in results.items()
    }
    for solver in ("mpe", "rre", "svd-mpe", "anderson", "fp"):
        found = redve_cli.accelerate(np.cos, np.ones(3), solver=solver, order=2, tol=1e-6)
        seen[solver] = [found.stop_reason, found.history[-1].denoiser_calls, found.x[0]]
    return seen


def second_python_calls():
    """As ``python_calls``, with what b65e7ad added."""
    sharp, blurred = (np.asarray(Image.open(name)) for name in ("sharp.png", "blurred.png"))
    tv = {"denoiser": "tv", "solver": "fp", "iterations": 6, "tol": 0, "noise": 2}
    given = tv | {"psf": np.load("kernel.npy"), "reference": sharp}
    field = redve_cli.KernelField(np.load("field.npz")["kernels"], sharp.shape[:2])
    unrolled = {"psf": "kernel.npy", "noise": 2, "weights": "format2.onnx", "effort": "fast"}
    results = {
        "path": redve_cli.deblur(Path("blurred.png"), **given),
        "pillow": redve_cli.deblur(Image.open("blurred.png"), **given),
        "field": redve_cli.deblur(blurred, **given | {"psf": field}),
        "format 2": redve_cli.deblur(blurred, reference=sharp, **unrolled),
        "size": redve_cli.superres(blurred, size=(96, None), **tv),
    }
    seen = {
        name: [f"{each.image.dtype} {each.image.shape}", each.denoiser_calls, each.psnr]
        for name, each in results.items()
    }
    used = results["field"].psf_field
    seen["psf_field"] = [str(used.kernels.shape), *used.size, used.hold]
    stars = redve_cli.deblur("stars.tif", config="astronomy", **tv | {"noise": "poisson:1,2"})
    seen["measurement"] = [str(stars.image.dtype), stars.is_measurement, stars.gain]
    seen["stars"] = [stars.psf_family, stars.psf_stars, stars.psf_fwhm, stars.read_noise]
    offer = redve_cli.deblur(blurred, effort="fast", **tv).psf_offers[0]
    seen["psf_offers"] = [offer.kernel.sum(), isinstance(offer.family, str), 0 <= offer.trust <= 1]
    return json.loads(json.dumps(seen, default=lambda number: number.item()))


def names():
    """Every name that a script can have used."""
    result = redve_cli.deblur(
        np.zeros((8, 8)), psf="box:1", noise=1, denoiser="median", iterations=0
    )
    solution = redve_cli.accelerate(np.cos, np.ones(1))
    holders = {"Result": result, "Row": result.history[0], "Solution": solution}
    errors = (redve_cli.SettingsError, redve_cli.ImageError)
    functions = (redve_cli.deblur, redve_cli.superres, redve_cli.accelerate)
    return {
        "redve_cli": [name for name in redve_cli.__all__ if getattr(redve_cli, name)],
        **{name: [a for a in dir(each) if a[0] != "_"] for name, each in holders.items()},
        **{each.__name__: [base.__name__ for base in each.__mro__] for each in errors},
        **{f"{each.__name__}()": [*inspect.signature(each).parameters] for each in functions},
        **{
            f"redve {name}": [
                flag for each in command.params for flag in each.opts + each.secondary_opts
            ]
            for name, command in main.commands.items()
        },
    }


TASKS = {
    "names": names,
    "python": python_calls,
    "second names": names,
    "third names": names,
    "second python": second_python_calls,
}

if __name__ == "__main__":
    task = sys.argv[1]
    print(json.dumps(TASKS[task]() if task in TASKS else run_command(task)))

"""Print every figure in the docs. It takes hours; name groups or benchmarks to run only those.

python -m benchmarks [--list] [paper speed.startup ...]
"""

import argparse
import subprocess
import sys
from pathlib import Path

#: Each benchmark, with the arguments that its published figures were measured with.
FIGURES = (
    "paper.tables",
    "paper.acceleration auto",
    "paper.acceleration auto --unseen 8",
    "paper.acceleration auto fp-mpe anderson sd-mpe --iterations 500",
    "paper.arrival",
    "paper.arrival --unseen 8 --seed 1",
    "photographs.quality paper",
    "photographs.quality colour --images 20",
    "photographs.quality shaken --images 2",
    "photographs.quality thumbnails --images 8",
    "photographs.quality enlargement",
    "photographs.levin",
    "photographs.real",
    "photographs.blind --count 160",
    "photographs.sharp",
    "photographs.misses",
    "photographs.flaws",
    "photographs.varying",
    "photographs.configs",
    "restore.quality clean",
    "restore.quality clean --origin standard",
    "restore.quality clean --origin soft --count 240",
    "restore.quality mixed --count 135",
    "restore.quality forms --count 2",
    "restore.small --peers",
    "restore.scratches",
    "restore.video",
    "restore.pdf",
    "damage.quality",
    "damage.shaken",
    "damage.zoom",
    "damage.speed",
    "frames.clips",
    "frames.bursts --images 4",
    "frames.ghosts --images 3",
    "frames.size",
    "frames.refusals",
    "operators.quality",
    "denoisers.published",
    "science.stars",
    "science.galaxies",
    "science.photons",
    "science.bars",
    "science.size --effort fast",
    "speed.denoisers",
    "speed.overhead",
    "speed.startup",
    "speed.memory_caps",
    "speed.batch 12",
    "speed.large",
    "speed.phone",
    "speed.blind --shakes 2",
    "speed.search --every 3",
    "files.png",
    "files.formats",
    "files.refusals",
    "peers.quality --images 4",
    "peers.scanners",
    "peers.race uniform",
    "peers.race Gaussian",
    "peers.race super-resolution",
)


def chosen(name: str) -> list[str]:
    return [line for line in FIGURES if f"{line.split()[0]}.".startswith(f"{name}.")]


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--list", action="store_true", help="print the commands, and run none")
    given = parser.parse_args()
    if unknown := [name for name in given.names if not chosen(name)]:
        parser.error(f"there is no benchmark {unknown[0]}; --list names them")
    failed = []
    for line in [line for name in given.names for line in chosen(name)] or FIGURES:
        print("" if given.list else "\n## ", f"python -m benchmarks.{line}", sep="", flush=True)
        # A process each, so that none inherits another's threads, memory or compiled code.
        command = [sys.executable, "-m", *f"benchmarks.{line}".split()]
        if not given.list and subprocess.run(command, cwd=Path(__file__).parents[1]).returncode:
            failed.append(line)
    if failed:
        raise SystemExit(f"These gave no figures, for the reasons above: {'; '.join(failed)}.")


if __name__ == "__main__":
    main()

"""What ``merge`` says of unusable frames, and how long it takes to say so."""

import tempfile
import time
import wave
from pathlib import Path
from typing import Any

import numpy as np

import redve_cli
from benchmarks.common import SAMPLES, load, print_table
from benchmarks.frames.recipes import hand_held, recorded, write_video


def cases(folder: Path) -> dict[str, Any]:
    scene = load(SAMPLES / "astronaut.png")[:144, 130:274]
    frames = [recorded(view, 3, n) for n, view in enumerate(hand_held(scene, 12))]
    for name in ("cut.mp4", "cut.mkv", "cut.avi"):
        write_video(folder / name, frames, crf="5")
        whole = (folder / name).read_bytes()
        (folder / name).write_bytes(whole[: len(whole) * 2 // 3])
    with wave.open(str(folder / "sound.wav"), "wb") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(8000))
    return {
        "One frame": frames[:1],
        "Two sizes": [frames[0], frames[1][:80]],
        "Too many": [np.zeros((8, 8), np.uint8)] * 100_001,
    } | {path.name: path for path in sorted(folder.iterdir())}


def answer(frames: Any) -> tuple[float, str]:
    began = time.process_time()
    try:
        said = f"Result. {' '.join(redve_cli.merge(frames).warnings)}"
    except redve_cli.RedveError as error:
        said = f"Error. {error}"
    return time.process_time() - began, said


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        rows = ([label, *answer(frames)] for label, frames in cases(Path(name)).items())
        print_table("Unusable frames", ["Input", "CPU seconds", "Answer"], rows)

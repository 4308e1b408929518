"""Feed mutated files to the parsers that redve has of its own. Not run by pytest.

    python -m tests.files.fuzz [--seconds 600] [--seed 0] [PARSER ...]

A file may be refused with a RedveError, unless only its metadata was mutated. One that is read must
also be written. Inputs that break these rules, or take seconds, are saved, and the exit code is 1.
"""

import argparse
import faulthandler
import io
import random
import re
import struct
import sys
import tempfile
import time
import traceback
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import tifffile
from PIL import Image

from redve_cli.config import load_settings
from redve_cli.errors import RedveError
from redve_cli.files.formats.raw_tags import read_tags
from redve_cli.files.images import read_picture, write_picture
from redve_cli.files.picture import ColourCode, Metadata, Page, Picture, Resolution
from redve_cli.files.psf import read_psf, write_psf
from tests.files.formats.dng import write_dng
from tests.files.formats.test_tiff_optics import OME
from tests.files.support import fits_bytes, jpeg_bytes
from tests.files.test_geometry import XMP

SLOW_SECONDS, MAX_PIXELS = 3, 10**5
LONGEST_SIDE = 16_383  # that every format holds; a longer one is rightly refused
GREY = np.arange(64, dtype=np.uint8).reshape(8, 8)
WORDS = b"0|-1|1e999|nan|99999999999|0.5|1/0|,|;|\t|\n|\"|'|=|[|]|<|>|&|#|\xc2\xb0|\xff\xff|\0\0"


class Target(NamedTuple):
    """``wrap`` makes a file of a mutated seed. With ``must_read``, a refusal is a fault."""

    suffix: str
    seeds: list[bytes]
    wrap: Callable[[bytes], bytes] = bytes
    must_read: bool = False
    read: Callable[[Path], object] = lambda path: read_picture(path, MAX_PIXELS)
    outputs: tuple[str, ...] = ()


def mutated(data: bytes, chance: random.Random) -> bytes:
    edited = bytearray(data)
    for _ in range(chance.choice([1, 1, 2, 3, 8])):
        at, length = chance.randrange(len(edited) + 1), chance.choice([1, 1, 2, 4, 12])
        word, start = chance.choice(WORDS.split(b"|")), chance.randrange(len(data))
        number = re.compile(rb"[\d.]+").search(bytes(edited), at)
        match chance.randrange(6):
            case 0 | 1:
                edited[at : at + 1] = chance.randbytes(1)
            case 2:
                edited[at : at + len(word)] = word
            case 3:
                edited[at : at + length] = b""
            case 4:
                edited[at:at] = data[start : start + length] * chance.choice([1, 1, 300])
            case 5 if number:
                edited[number.start() : number.end()] = word
    return bytes(edited)


def with_checksums(png: bytes) -> bytes:
    edited, at = bytearray(png), 8
    while (end := at + 8 + int.from_bytes(png[at : at + 4])) + 4 <= len(png):
        edited[end : end + 4], at = zlib.crc32(png[at + 4 : end]).to_bytes(4), end + 4
    return bytes(edited)


def tiff_bytes(**keywords) -> bytes:
    tifffile.imwrite(file := io.BytesIO(), [GREY] * 3, photometric=1, metadata=None, **keywords)
    return file.getvalue()


def targets(folder: Path) -> dict[str, Target]:
    exif = Image.Exif()
    exif.update({271: "Maker", 274: 6, 282: 72, 283: 72, 34853: {1: "N"}})
    exif[34665] = {37396: (4, 4, 2, 2), 41486: 90.5, 40962: 8, 40965: {1: "R03"}}
    block, packet = exif.tobytes()[6:], XMP.format(6).encode()
    metadata = Metadata(None, block, packet[:200], Resolution(72, 72), None, ColourCode(9, 13))

    def files(suffix: str) -> list[bytes]:
        still = (Page(np.dstack([GREY] * 3) * np.uint16(257), metadata=metadata),)
        made = []
        for pages in (still, (Page(np.dstack([GREY] * 4), milliseconds=20),) * 2):
            write_picture(path := folder / f"seed{suffix}", Picture(pages))
            made.append(path.read_bytes())
        return made

    def in_jpeg(marker: int, prefix: bytes, seed: bytes) -> Target:
        def wrap(data: bytes) -> bytes:
            return jpeg_bytes(GREY, (marker, prefix + data[:60000]))

        return Target(".jpg", [seed], wrap, True, outputs=(".jpg", ".tif", ".png", ".webp"))

    def in_fits(data: bytes) -> bytes:
        return fits_bytes(GREY, [card for card in data.split(b"\n") if card[:8].strip() != b"END"])

    cards = b"BUNIT   = 'W/m2' / flux\nCTYPE1  = 'RA---TAN'\nCRPIX1  = 4.5\nCD1_1   = 1E-4\nBLANK"
    cards += b"   = 7\nOBJECT  = 'M&'\nCONTINUE  '31'\nHIERARCH A B = T\nA_2_0   = 0.1\nHISTORY x"
    resource = b"8BIM\x03\xed\0\0\0\0\0\x10" + struct.pack(">4I", 72 << 16, 1, 72 << 16, 1)
    imagej = b"ImageJ=1.54\nimages=3\nslices=3\nunit=um\nspacing=0.5\nxorigin=2.5\n"
    ome = OME.format('<ObjectiveSettings ID="Objective:1" RefractiveIndex="1.3"/>').encode()
    maps = [(33550, "d", 3, (1, 1, 0)), (33922, "d", 6, (0,) * 6), (42113, "s", 0, "7")]
    tables = [b"x,y,value\n0,0,1\n-1,1,2.5\n", b"k = [1 2; 3 4]", b";0;1\n0;0,5;1\n1;2;3\n"]
    config = b"psf: gaussian:1.5  # a\nnoise: 2\nsolvers: [fp, sd]\nmask: 'a.png'\nlog: b.csv\n"
    write_psf(archive := folder / "seed.npz", np.ones((3, 3)))
    dng = write_dng(folder / "seed.dng", GREY / 64, [(50720, "H", 2, (4, 4))]).read_bytes()
    containers = ("avif", "jxl", "jp2", "gif", "webp", "bmp", "pnm", "npy", "fits")
    return {
        "psf-text": Target(".csv", tables, read=read_psf),
        "psf-npz": Target(".npz", [archive.read_bytes()], read=read_psf),
        "yaml": Target(".yaml", [config], read=load_settings),
        "exif": in_jpeg(0xFFE1, b"Exif\0\0", block),
        "xmp": in_jpeg(0xFFE1, b"http://ns.adobe.com/xap/1.0/\0", packet),
        "photoshop": in_jpeg(0xFFED, b"Photoshop 3.0\0", resource * 2),
        "fits-cards": Target(".fits", [cards], in_fits, True, outputs=(".fits", ".fz")),
        "ome": Target(".tif", [ome], lambda data: tiff_bytes(description=data), True),
        "imagej": Target(".tif", [imagej], lambda data: tiff_bytes(description=data)),
        "tiff": Target(".tif", [tiff_bytes(extratags=maps), *files(".tif")]),
        "raw-tags": Target(".dng", [dng], read=lambda path: read_tags(path.read_bytes())),
        "png": Target(".png", files(".png"), with_checksums),
        **{name: Target(f".{name}", files(f".{name}")) for name in containers},
    }


def check(target: Target, path: Path, chance: random.Random) -> None:
    try:
        found = target.read(path)
    except RedveError:
        if target.must_read:
            raise
        return
    if isinstance(found, Picture):
        doubled = found.with_pixels([page.pixels.repeat(2, 0).repeat(2, 1) for page in found.pages])
        suffix = chance.choice(target.outputs or [target.suffix])
        if max(doubled.pages[0].pixels.shape) <= LONGEST_SIDE:
            write_picture(path.with_name(f"output{suffix}"), doubled, scale=2)


def fuzz(name: str, target: Target, folder: Path, seconds: float, seed: int) -> int:
    """The number of kinds of fault. The first input of each kind is saved."""
    chance, path = random.Random(seed), folder / f"current{target.suffix}"
    faults, runs, end = set(), 0, time.process_time() + seconds
    while time.process_time() < end:
        path.write_bytes(target.wrap(mutated(chance.choice(target.seeds), chance)))
        began, runs, fault, detail = time.process_time(), runs + 1, None, ""
        try:
            check(target, path, chance)
            fault = "slow" if time.process_time() - began > SLOW_SECONDS else None
        except Exception as error:
            cause = error.__cause__ or error
            frames = traceback.extract_tb(cause.__traceback__)
            last = [each for each in frames if "redve_cli" in each.filename][-1]
            fault = f"{type(cause).__name__} at {Path(last.filename).name}:{last.lineno}"
            detail = str(cause)[:100]
        if fault and fault not in faults:
            faults.add(fault)
            print(f"{path.replace(path.with_stem(f'{name}-{runs}'))}: {fault} {detail}", flush=True)
    print(f"{name}: {runs} runs, {len(faults)} faults", flush=True)
    return len(faults)


if __name__ == "__main__":
    faulthandler.enable()  # After a crash or a hang, the input is the file named "current".
    known = targets(folder := Path(tempfile.mkdtemp(prefix="redve-fuzz-")))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parsers", nargs="*", help=f"all by default: {', '.join(known)}")
    parser.add_argument("--seconds", type=float, default=600, help="of CPU time, for each parser")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    if unknown := set(given.parsers) - set(known):
        parser.error(f"unknown parser: {', '.join(unknown)}")
    print(f"Inputs are saved in {folder}")
    names = given.parsers or known
    sys.exit(sum(fuzz(name, known[name], folder, given.seconds, given.seed) for name in names) > 0)

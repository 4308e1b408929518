"""Does ``restore`` leave clean pictures, name damage rightly, and mend it as the best command does?

python -m benchmarks.restore.quality clean|mixed|forms [--count N] [--origin NAME] [--no-release]
"""

import argparse
import json
import tempfile
from collections import defaultdict
from functools import partial
from pathlib import Path
from statistics import fmean

from PIL import Image

import redve_cli
from benchmarks import release
from benchmarks.common import across_cores, load, print_table, psnr, shifted_psnr
from benchmarks.damage.recipes import Pixels
from benchmarks.restore import check_set
from benchmarks.restore.forms import FORMS, scores_by_form

HARMED = 38  # dB


def _left(number: int, origin: str) -> tuple[str, float, list[str]]:
    kind, picture = check_set.clean(number, origin)
    result = redve_cli.restore(picture, jobs=1)
    return kind, psnr(result.image, picture), result.found


def clean(count: int, origin: str, _: bool) -> None:
    groups = defaultdict(list)
    for number, (kind, score, found) in enumerate(
        across_cores(partial(_left, origin=origin), range(count))
    ):
        groups[kind].append(score)
        if origin != "unseen" and found:
            print(number, kind, found, f"{score:.1f}")
    groups["All"] = [score for scores in groups.values() for score in scores]
    rows = [
        [kind, len(scores), sum(one < 100 for one in scores), sum(one < HARMED for one in scores)]
        for kind, scores in groups.items()
    ]
    print_table("Clean pictures", ["", "Pictures", "Changed", f"Under {HARMED} dB"], rows)


def _score(path: Path, truth: Pixels) -> float:
    """At the best whole shift, which an estimated kernel leaves open; and at most 60 dB."""
    return min(shifted_psnr(load(path), truth, 3), 60)


def mixed(count: int, origin: str, with_release: bool) -> None:
    """Beside the last release's best of ``deblur``, ``denoise`` and neither, for each picture."""
    with tempfile.TemporaryDirectory() as scratch:
        folder, cases = Path(scratch), {}
        (folder / "in").mkdir()
        for number in range(count):
            name, picture, truth = check_set.damaged(number, origin)
            is_file = isinstance(picture, Image.Image)
            path = folder / "in" / f"{number}.{'jpg' if is_file else 'png'}"
            if is_file:
                path.write_bytes(picture.fp.getvalue())
            else:
                Image.fromarray(picture).save(path)
            cases[path] = name, truth

        def run(command: str, commit: str | bool) -> str:
            files = folder / "in", "-o", folder / command, "--format", "png", "--json"
            return release.redve(command, *files, release=commit).stdout

        rivals, groups = ["deblur", "denoise"] * with_release, defaultdict(list)
        for command in rivals:
            run(command, release.THIRD)
        for record in map(json.loads, run("restore", False).splitlines()):
            name, truth = cases[path := Path(record["input"])]
            before, now = _score(path, truth), _score(Path(record["output"]), truth)
            best = max(
                [before, *(_score(folder / one / f"{path.stem}.png", truth) for one in rivals)]
            )
            is_named = set(record["found"]) == check_set.DAMAGE[name][0]
            groups[name].append((now - before, now - best, is_named, now < before - 0.5))
            if origin != "unseen" and (
                not is_named or now < max(best - 0.5, before + 0.01 * (name != "clean"))
            ):
                figures = (record[key] for key in ("found", "psf_family", "psf_trust"))
                print(path.stem, name, *figures, f"{before:.2f} {now:.2f} {best:.2f}")
    rows = []
    for name in check_set.DAMAGE:
        gains, margins, named, worse = zip(*groups[name], strict=True)
        rows.append([name, len(gains), fmean(gains), fmean(margins), sum(named), sum(worse)])
    columns = ["", "Pictures", "dB gained", "Over the release's best", "Named rightly", "Worse"]
    print_table("A mixed folder", columns, rows)


def forms(count: int, origin: str, _: bool) -> None:
    cases = across_cores(partial(scores_by_form, origin=origin), range(count))
    rows = [
        [form, *(max(one[task]["plain"] - one[task][form] for one in cases) for task in cases[0])]
        for form in list(FORMS)[1:]
    ]
    print_table("The worst loss against the plain picture, dB", ["Stored with", *cases[0]], rows)


if __name__ == "__main__":
    parser, counts = (
        argparse.ArgumentParser(description=__doc__),
        {clean: 1000, mixed: 210, forms: 3},
    )
    tables = {table.__name__: table for table in counts}
    parser.add_argument("table", choices=tables)
    parser.add_argument("--count", type=int)
    parser.add_argument("--origin", choices=check_set.ORIGINS, default="unseen")
    parser.add_argument("--no-release", action="store_true")
    given = parser.parse_args()
    table = tables[given.table]
    table(given.count or counts[table], given.origin, not given.no_release)

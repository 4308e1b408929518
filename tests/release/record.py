"""Record what release 202d122 does with ``usage``: ``python -m tests.release.record``.

It runs the release itself, from git. Run it after adding a case.
"""

import json
import os
import tempfile
from pathlib import Path

from benchmarks import release
from tests.release import stored, usage

RECORDED = Path(__file__).with_name("recorded.json")


def observe(task: str) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        stored.write_all(Path(folder))
        os.chdir(folder)
        seen = json.loads(release.python(usage.__file__, task, release=True).stdout)
        os.chdir(RECORDED.parent)
    if task in usage.DEFAULTS:
        del seen["figures"]
    return seen


if __name__ == "__main__":
    known = json.loads(RECORDED.read_text()) if RECORDED.exists() else {}
    lines = [
        f"{json.dumps(task)}: {json.dumps(known.get(task) or observe(task))}"
        for task in ("names", "python", *usage.SETTLED, *usage.DEFAULTS)
    ]
    RECORDED.write_text("{\n" + ",\n".join(lines) + "\n}\n")

"""Record what each release does with ``usage``: ``python -m tests.release.record``.

It runs the releases themselves, from git. Run it after adding a case.
"""

import json
import os
import tempfile
from pathlib import Path

from benchmarks import release
from tests.release import stored, usage

RECORDED = Path(__file__).with_name("recorded.json")
TASKS = {
    release.FIRST: ("names", "python", *usage.SETTLED, *usage.DEFAULTS),
    release.SECOND: (
        "second names",
        "second python",
        *usage.SECOND_SETTLED,
        *usage.SECOND_DEFAULTS,
    ),
    release.THIRD: ("third names", *usage.THIRD_SETTLED, *usage.THIRD_DEFAULTS),
}


def observe(task: str, commit: str) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        stored.write_all(Path(folder))
        os.chdir(folder)
        seen = json.loads(release.python(usage.__file__, task, release=commit).stdout)
        os.chdir(RECORDED.parent)
    if task in (*usage.DEFAULTS, *usage.SECOND_DEFAULTS, *usage.THIRD_DEFAULTS):
        del seen["figures"]
    return seen


if __name__ == "__main__":
    known = json.loads(RECORDED.read_text()) if RECORDED.exists() else {}
    lines = [
        f"{json.dumps(task)}: {json.dumps(known.get(task) or observe(task, commit))}"
        for commit, tasks in TASKS.items()
        for task in tasks
    ]
    RECORDED.write_text("{\n" + ",\n".join(lines) + "\n}\n")

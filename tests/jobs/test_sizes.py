"""--skip-existing does not take one command's output for another's."""

import pytest
from PIL import Image

from tests.cli.support import CHEAP, picture, records, redve, tree

COMMANDS = ("deblur", "superres", "superres --scale 3")


@pytest.mark.parametrize("first", COMMANDS)
@pytest.mark.parametrize("second", COMMANDS)
def test_only_the_same_kind_of_output_is_skipped(first, second):
    picture("a.png")
    redve(f"{first} a.png {CHEAP}")
    before = tree()
    done = redve(f"{second} a.png {CHEAP} --skip-existing --json")
    (record,) = records(done.stdout)
    assert (done.exit_code, record["status"]) == (
        (0, "skipped") if first == second else (1, "failed")
    )
    assert first == second or f"`redve {first.split()[0]}`" in record["error"]
    assert tree() == before


@pytest.mark.parametrize(
    "line", [f"superres {CHEAP}", f"superres {CHEAP} --scale 5 --simulate", "degrade --scale 5"]
)
@pytest.mark.parametrize("name", ["a.jpg", "a.tif", "a.tga"])
def test_a_turned_photograph_is_known_by_its_headers_alone(line, name, monkeypatch):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.new("RGB", (32, 24)).save(name, exif=exif)
    assert redve(line, name).exit_code == 0
    monkeypatch.setattr("redve_cli.jobs.sizes.read_picture", None)
    assert records(redve(line, name, "--skip-existing", "--json").stdout)[0]["status"] == "skipped"

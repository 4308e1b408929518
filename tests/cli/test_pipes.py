import io
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from redve_cli.cli import main
from redve_cli.files.images import identify
from tests.cli.support import CHEAP, picture, pixels, records, redve, start, tree


@pytest.fixture(autouse=True)
def temporary_files_in_sight(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


def piped(line, data=b""):
    return CliRunner().invoke(main, line.split(), input=data, catch_exceptions=False)


@pytest.mark.parametrize("command", ["deblur", "superres --scale 1.5", "degrade"])
@pytest.mark.parametrize("route", ["-", "- -o -", "a.png -o -"])
def test_a_pipe_gives_what_a_file_gets_and_leaves_nothing(command, route):
    flags = "--psf box:3" if command == "degrade" else CHEAP
    data = picture("a.png").read_bytes()
    result = piped(f"{command} {route} {flags}", data)
    assert (result.exit_code, [path.name for path in Path().iterdir()]) == (0, ["a.png"])
    assert result.stderr.startswith(f"{route.split()[0]} -> - (")
    redve(f"{command} a.png -o b.png {flags}")
    assert result.stdout_bytes == Path("b.png").read_bytes()


def test_two_commands_make_a_pipeline():
    first = start(f"degrade {picture('a.png')} -o - --scale 2 --format pgm", text=False)
    second = start(f"superres - {CHEAP} --size 48x", stdin=first.stdout, text=False)
    result, _ = second.communicate(timeout=120)
    first.communicate()
    assert (first.returncode, second.returncode) == (0, 0)
    assert pixels(io.BytesIO(result)).shape == (36, 48, 3)


@pytest.mark.parametrize(
    ("name", "flags", "expected"),
    [("a.jpg", "", "JPEG"), ("a.gif", "", "GIF"), ("a.jpg", "--format TIFF", "TIFF")],
)
@pytest.mark.parametrize("route", ["-", "lying.bmp -o -"])
def test_the_format_follows_the_inputs_contents_unless_it_is_named(name, flags, expected, route):
    data = picture(name).rename("lying.bmp").read_bytes()
    result = piped(f"deblur {route} {CHEAP} {flags}", data)
    assert identify(io.BytesIO(result.stdout_bytes)).name == expected


def test_standard_input_to_a_file_has_a_log_only_if_asked():
    data = picture("a.png").read_bytes()
    (record,) = records(piped(f"deblur - -o b.jpg --json {CHEAP}", data).stdout)
    assert (record["input"], record["output"], set(tree())) == ("-", "b.jpg", {"a.png", "b.jpg"})
    piped(f"deblur - --log b.csv {CHEAP}", data)
    assert Path("b.csv").read_text().startswith("iteration,")


def test_a_kernel_is_piped_as_a_table():
    data = picture("a.png").read_bytes()
    table = np.loadtxt(io.BytesIO(piped("psf - -o -", data).stdout_bytes), ndmin=2)
    exact = np.load(io.BytesIO(piped("psf - -o - --format npy", data).stdout_bytes))
    np.testing.assert_array_equal(table, exact)
    assert exact.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("route", "length", "code", "message"),
    [
        ("-", 0, 1, "standard input: it is empty"),
        ("-", 3, 1, "standard input: it is not an image"),
        ("-", 70, 1, "standard input (-): it is damaged"),
        ("- a.png", None, 2, "one image"),
        (". -o -", None, 2, "one image"),
        ("absent.png -o -", None, 2, "does not exist"),
        ("- --json", None, 2, "share standard output"),
        ("- --preview", None, 2, "beside the output"),
        ("- --format pnng", None, 2, "Did you mean 'png'"),
        ("- --max-pixels 100", None, 1, "too large"),
    ],
)
def test_a_failure_sends_nothing(route, length, code, message):
    result = piped(f"deblur {route} {CHEAP}", picture("a.png").read_bytes()[:length])
    assert (result.exit_code, result.stdout_bytes, list(tree())) == (code, b"", ["a.png"])
    assert message in result.stderr
    assert "redve-" not in result.stderr


def test_a_stream_that_goes_on_is_given_up():
    result = piped("deblur - --max-pixels 1000", picture("a.png").read_bytes() + bytes(2**26))
    assert (result.exit_code, list(tree())) == (1, ["a.png"])
    assert "over 67,108,864 bytes" in result.stderr


@pytest.mark.parametrize(
    ("route", "stream", "mode"),
    [("- -o a.png --overwrite", "stdin", "rb"), ("a.png -o -", "stdout", "ab")],
)
def test_an_input_behind_a_stream_is_not_written_to(route, stream, mode):
    before = picture("a.png").read_bytes()
    with Path("a.png").open(mode) as file:
        process = start(f"deblur {route} {CHEAP}", **{"stdin": subprocess.DEVNULL, stream: file})
        _, message = process.communicate(timeout=120)
    assert (process.returncode, tree()) == (2, {"a.png": before})
    assert "an input" in message

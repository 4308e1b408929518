from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from redve_cli.config import Settings, load_settings
from redve_cli.config.settings import SETTINGS
from redve_cli.errors import SettingsError

CLEAN = "# café\npsf: box:9\nalpha: 1e-3\ndenoiser_sigma: 3\nsafeguard: false\n"
MEANING = Settings(psf="box:9", alpha=0.001, denoiser_sigma=3, safeguard=False)


def load(folder, content):
    path = folder / "settings.yaml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_settings(path)


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(code) for code in ("utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252")),
        *(CLEAN.encode(code) for code in ("utf-16-le", "utf-16-be")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", " \t\n\n", "\n\t", " # why\n")),
        *(CLEAN.replace(": ", gap) for gap in (":\t", " : ", ":\xa0")),
        CLEAN.upper(),
        CLEAN.replace("denoiser_sigma", "denoiser-sigma"),
        CLEAN.replace("1e-3", '"0.001"').replace("false", "Off"),
        f"```yaml\n{CLEAN}```\n",
        f"---\n{CLEAN}...\n",
        f"---\n{CLEAN}---\n",
        f"{CLEAN}weights:\nmask: null\noverwrite: false\n",
        '{"psf": "box:9", "alpha": 1e-3, "denoiser_sigma": 3, "safeguard": false}',
    ],
)
def test_yaml_as_people_save_it(tmp_path, content):
    assert load(tmp_path, content) == MEANING


@pytest.mark.parametrize("content", ["", "# nothing\n", "---\n"])
def test_an_empty_file_sets_nothing(tmp_path, content):
    assert load(tmp_path, content) == Settings()


def test_numbers_are_never_octal(tmp_path):
    assert load(tmp_path, "iterations: 010").iterations == 10


@pytest.mark.parametrize(
    ("second_line", "message"),
    [
        ("Noise: 3", "set twice, first on line 1"),
        ("alpah: 1", "Did you mean 'alpha'"),
        ("alpha: 0,5", "with a point"),
        ("alpha: 2024-13-45", "must be a number"),
        ("alpha: .nan", "must be a number"),
        ("alpha: [1, 2]", "not a list"),
        ("alpha:0.5\nseed: 1", "space after the colon"),
        ("alpha = 0.5\nseed: 1", "key: value"),
        ("  alpha: 0.5", "runs on"),
        ("  more", "runs on"),
        ("psf: 'box:9\nseed: 1", "not valid YAML"),
        ("solver: {name: fp}", "no nesting under 'solver'"),
        ("solvers: " + "[" * 100_000, "no nesting"),
        ("solvers: [" + "fp," * 101 + "]", "100 items"),
        ("psf: box:1" + " " * 200_000 + "1", "4096 characters"),
        ("<<: *a", "aliases"),
        ("psf: !!python/object/apply:os.getcwd []", "tags"),
        ("psf: a\x07b", "control character"),
        ('psf: "\\UFFFFFFFF"', "escape"),
        ('psf: "\\ud800"', "UTF-8"),
        ('psf: "a\\0"', "must be a name"),
        (b"psf: caf\xe9.png", "UTF-8"),
        ("--- {seed: 1}", "second document"),
        ("denoiser: os:getcwd", "runs code"),
        ("scheduler: tcp://127.0.0.1:1", "--scheduler on the command line"),
        ("overwrite: yes", "--overwrite on the command line"),
        ("max_pixels: 1e12", "--max-pixels on the command line"),
        ("log: ../elsewhere.csv", "config's own folder"),
        ("log: sitecustomize.py", ".csv file"),
        ("log: .hidden/log.csv", "config's own folder"),
        (r"psf: \\server\share\psf.png", "network path"),
    ],
    ids=lambda value: repr(value[:30]),
)
def test_a_fault_names_its_line(tmp_path, second_line, message):
    line = second_line if isinstance(second_line, bytes) else second_line.encode()
    with pytest.raises(SettingsError, match=r"settings\.yaml, line 2: ") as caught:
        load(tmp_path, b"noise: 2\n" + line + b"\n")
    assert message in str(caught.value)


def test_endless_empty_documents_are_refused_at_once(tmp_path):
    with pytest.raises(SettingsError, match=r"line [34]: A second document"):
        load(tmp_path, "---\n" * 60_000)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.yaml").open("wb") as file:
        file.truncate(2**33)
    with pytest.raises(SettingsError, match="limit of 256 KiB"):
        load_settings(tmp_path / "huge.yaml")


def test_paths_are_relative_to_the_file(tmp_path):
    lines = "psf: k\\box.npy\ndenoiser: m.onnx\nmask: m.png\nreference: sharp\nlog: logs/a.csv"
    s = load(tmp_path, lines)
    names = ("k/box.npy", "m.onnx", "m.png", "sharp", "logs/a.csv")
    assert [s.psf, s.denoiser, s.mask, s.reference, s.log] == [str(tmp_path / n) for n in names]


def test_overwrite_on_the_command_line_beats_skip_existing_in_the_file(tmp_path):
    assert load(tmp_path, "skip_existing: true").skip_existing
    assert not load_settings(tmp_path / "settings.yaml", overwrite=True).skip_existing


PIECES = [*SETTINGS, *"\n\n\n\t\r \"'[]{},&*!|>%#?~\\\0é", ": ", ": ", "- ", "---", "1e-3", "fp"]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES)).map("".join) | st.binary())
def test_any_file_loads_or_is_refused_clearly(tmp_path_factory, content):
    with suppress(SettingsError):
        assert isinstance(load(tmp_path_factory.getbasetemp(), content), Settings)

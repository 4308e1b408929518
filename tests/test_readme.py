"""The README's commands and the manual's Python examples work as written."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from tests.cli.support import pixels, redve
from tests.scenes import SAMPLES, psnr

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", ROOT / "training" / "README.md"]
PAGES += sorted(ROOT.glob("docs/*.md"))


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.fixture
def clone(tmp_path, monkeypatch):
    shutil.copytree(
        SAMPLES, tmp_path / "sample_images", ignore=shutil.ignore_patterns("*.restored.*")
    )
    monkeypatch.chdir(tmp_path)


def test_the_commands_work_and_the_first_sharpens(clone):
    commands = re.findall(r"\bredve (.*)", "".join(blocks(ROOT / "README.md", "sh")))
    assert len(commands) > 3
    for command in commands:
        arguments = shlex.split(command, comments=True)
        shortened = ["--iterations", "7"] if arguments[0] == "compare" else []
        run = redve("", *arguments, *shortened)
        assert run.exit_code == 0, run.stderr
    sharp, shaken, restored = (
        pixels(f"sample_images/astronaut{end}.png") for end in ("", "_shaken", "_shaken.restored")
    )
    assert psnr(restored, sharp) > psnr(shaken, sharp) + 4
    grainy, denoised = (
        pixels(f"sample_images/astronaut_grainy{end}.jpg") for end in ("", ".restored")
    )
    assert psnr(denoised, sharp) > psnr(grainy, sharp) + 3


def test_the_python_examples_print_what_they_promise(clone, capsys):
    for example in blocks(ROOT / "docs" / "python.md", "python"):
        exec(example, {})
    restored, accelerated = capsys.readouterr().out.splitlines()
    assert restored.endswith("5 schedule")
    assert accelerated.startswith("[0.73908513") and accelerated.endswith("converged")


def test_the_operators_examples_improve_on_their_start(clone, capsys):
    exec("".join(blocks(ROOT / "docs" / "operators.md", "python")), {})
    scores = re.findall(r"([\d.]+) dB to ([\d.]+) dB", capsys.readouterr().out)
    assert len(scores) == 3 and all(float(after) > float(before) + 0.5 for before, after in scores)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_to_sections_find_their_headings(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#([^)]+)", page.read_text("utf-8")):
        text = (page.parent / target if target else page).read_text("utf-8").lower()
        headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
        assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [page for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in readme] == []

"""Completion, asked for as a shell asks."""

import pytest
from click.testing import CliRunner

from redve_cli.cli import main


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("deblur pho", "file,pho"),
        ("deblur a.jpg --noise 2 ", "file,"),
        ("psf pho", "file,pho"),
        ("superres a.jpg -o ou", "file,ou"),
        ("compare a.jpg -o ra", "dir,ra"),
        ("deblur a.jpg --mask ", "file,"),
        ("deblur a.jpg --psf ker", "file,ker"),
        ("deblur a.jpg --psf ga", "plain,gaussian:"),
        ("deblur a.jpg -c paper-u", "plain,paper-uniform"),
        ("deblur a.jpg -c my", "file,my"),
        ("deblur a.jpg --solver fp-r", "plain,fp-rre"),
        ("deblur a.jpg --boundary ", "plain,open plain,periodic"),
        ("deblur a.jpg --noise ", ""),
        ("sup", "plain,superres"),
    ],
)
def test_what_is_offered(line, offered):
    words = f"redve {line}"
    asked = {"_REDVE_COMPLETE": "bash_complete", "COMP_WORDS": words}
    done = CliRunner().invoke(main, env=asked | {"COMP_CWORD": str(words.count(" "))})
    assert done.stdout.split() == offered.split()

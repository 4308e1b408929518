"""The manual and the help must cover what exists."""

import re
from pathlib import Path

import click
import pytest

from redve_cli.batch.job import Outcome
from redve_cli.cli import main
from redve_cli.cli.records import json_line
from redve_cli.config.loading import shipped_configs
from redve_cli.config.settings import SETTINGS
from tests.cli.support import records, redve

DOCS = Path(__file__).parents[2] / "docs"


def manual(page):
    return (DOCS / f"{page}.md").read_text(encoding="utf-8")


def options_of(name):
    return [option for option in main.commands[name].params if isinstance(option, click.Option)]


@pytest.mark.parametrize("name", main.commands)
def test_every_command_and_option_is_documented(name):
    assert f"## redve {name}\n" in manual("commands")
    documented = set(re.findall(r"`(--[a-z-]+)", manual("commands")))
    for option in options_of(name):
        assert option.help
        assert option.opts[-1] in documented


def test_the_manual_names_no_option_that_is_gone():
    known = {
        flag
        for name in main.commands
        for option in options_of(name)
        for flag in option.opts + option.secondary_opts
    }
    mentioned = set(re.findall(r"`(--[a-z][a-z-]*)", manual("commands") + manual("configuration")))
    assert mentioned - known <= {"--help", "--version"}


@pytest.mark.parametrize("name", main.commands)
def test_the_examples_in_the_help_parse(name):
    text = redve(f"{name} --help").stdout.replace("\\\n", "")
    examples = re.findall(rf"^ +redve {name} (.*)", text, re.MULTILINE)
    assert examples
    for example in examples:
        main.commands[name].make_context(name, example.split())


def test_every_setting_is_a_flag_of_the_same_name():
    flags = {option.opts[-1] for name in main.commands for option in options_of(name)}
    assert {f"--{name.replace('_', '-')}" for name in SETTINGS} <= flags


def test_every_json_field_and_shipped_config_is_documented():
    (record,) = records(json_line(Outcome(Path("a"), None, "ok", figures={"psnr": float("inf")})))
    assert [name for name in record if f"`{name}`" not in manual("commands")] == []
    assert [name for name in shipped_configs() if f"`{name}`" not in manual("configuration")] == []

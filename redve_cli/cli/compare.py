"""``redve compare``: several solvers on the same problem."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import click

from redve_cli.cli.options import (
    OPERATOR_OPTIONS,
    SectionedCommand,
    all_options,
    inputs_argument,
    options,
)
from redve_cli.compare.trials import DEFAULT_SOLVERS, plan_trials
from redve_cli.config import Settings
from redve_cli.config.loading import given_settings
from redve_cli.config.settings import clean_setting
from redve_cli.errors import SettingsError
from redve_cli.jobs.sizes import FOR_RESTORE

_NOT_COMPARED = (
    "page",
    "grain",
    "size",
    "model",
    "quality",
    "format",
    "white",
    "preview",
    "log",
    "scheduler",
)


@click.command(cls=SectionedCommand)
@inputs_argument
@click.option("-o", "--output", metavar="DIR", required=True, help="The folder for the results.")
@click.option(
    "--solvers",
    metavar="A,B,...",
    help=f"Those to run; fp, the baseline, always runs. [default: {','.join(DEFAULT_SOLVERS)}]",
)
@all_options(without=("solver", "warmup", "order", "alpha", "denoiser_sigma", *_NOT_COMPARED))
@options(*OPERATOR_OPTIONS)
@click.option("--warmup", metavar="M,...", help="The paper's m. Give several to try each.")
@click.option("--order", metavar="K,...", help="The paper's kappa. Give several to try each.")
@click.option("--alpha", metavar="X,...", help="RED's weight. Give several to try each.")
@click.option("--denoiser-sigma", metavar="LEVEL,...", help="Its level. Give several to try each.")
def compare(inputs: Sequence[str], output: str, **flags: Any) -> None:
    """Compare solvers, and write a report.

    INPUT is a sharp image or a folder, which is degraded and then restored by each solver. For
    images that are already degraded, give --reference or --no-simulate. DIR gets report.html,
    summary.csv, and each solver's picture and log.

    \b
    Examples:
      redve compare sharp.png -o results --psf gaussian:1.6
      redve compare images/ -o results -c paper-uniform --solvers fp,fp-mpe,auto
      redve compare plants.tif -o study -c paper-superres --warmup 0,5,10 --order 3,5,10
      redve compare slice.png -o study --operator radon:45
    """
    swept = {name: flags.pop(name) for name in ("warmup", "order", "alpha", "denoiser_sigma")}
    settings = _settings(flags)
    warmups, orders, alphas, levels = (_values(*one, settings) for one in swept.items())
    priors = [{"alpha": a, "denoiser_sigma": b} for a, b in dict.fromkeys(product(alphas, levels))]
    settings = replace(settings, **priors[0]) if len(priors) == 1 else settings
    trials = plan_trials(settings.solvers, warmups, orders)
    if len(warmups) == len(orders) == 1:  # so that the report states them
        settings = replace(settings, warmup=warmups[0], order=orders[0])

    from redve_cli.compare.plan import plan_comparison

    plan = plan_comparison(inputs, output, trials, priors, settings, flags["config"])

    from redve_cli.cli.compare_output import print_tables
    from redve_cli.cli.reporter import Reporter
    from redve_cli.compare.execute import run_comparison

    with Reporter(plan.batch, settings, works_here=True, with_runs=True) as reporter:
        sections = run_comparison(plan, settings, reporter)
    if sections:
        print_tables(sections, plan.report, to_stderr=settings.json)
    click.get_current_context().exit(reporter.exit_code)


def _settings(flags: dict[str, Any]) -> Settings:
    given = given_settings(unused=(*FOR_RESTORE, "model"), **flags)
    given.setdefault("simulate", given.get("reference") is None)
    settings = replace(Settings(**given), format=None, grain=0)
    if len(settings.strengths) > 1:
        raise SettingsError("compare runs solvers on one problem. Give one --strength.")
    if settings.size or (settings.scale or 1) % 1:
        raise SettingsError(
            "The solvers work at whole scales, and compare shows their own results. "
            "Give a whole --scale."
        )
    if settings.simulate and settings.reference is not None:
        raise SettingsError(
            "With --simulate, INPUT is its own reference. Leave out --simulate or --reference."
        )
    blind = settings.psf == "auto" or (settings.psf is None and (settings.scale or 1) == 1)
    if settings.simulate and blind and not settings.operator:
        raise SettingsError(
            "compare degrades INPUT first, and needs a blur to apply. Give --psf, such as "
            "gaussian:1.6, or a config, such as -c paper-uniform. If INPUT is already blurred, "
            "give --reference or --no-simulate."
        )
    return settings


def _values(name: str, listed: str | None, settings: Settings) -> list[Any]:
    if listed is None:
        return [getattr(settings, name)]
    return [clean_setting(name, text) for text in listed.split(",")]

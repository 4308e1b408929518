"""From INPUT and OUT to a checked list of jobs. Nothing is written here."""

# ruff: noqa: PTH110, PTH112, PTH113  (Path's tests raise on long or forbidden names)

import os
import re
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from redve_cli.batch import guards
from redve_cli.batch.job import Job, Outcome, failure
from redve_cli.batch.skipped import EARLIER_OUTPUT
from redve_cli.batch.sources import (
    MASK_ENDING,
    PREVIEW_ENDING,
    FoundFiles,
    InputFile,
    PairedFiles,
    find_sources,
    real,
)
from redve_cli.config import Settings
from redve_cli.config.loading import find_config
from redve_cli.errors import ImageError, RedveError, SettingsError
from redve_cli.files.formats import container_of, stem_of, suffix_of, written_suffix
from redve_cli.files.images import IMAGE_SUFFIXES, check_writable_format, named_suffix

_STRENGTH_TAG = re.compile(r"\.s\d+(\.\d+)?$")


@dataclass(frozen=True)
class Outputs:
    """What each job writes. ``tag`` marks the name of an output that lies beside its input."""

    tag: str
    logged: bool = False
    are_pictures: bool = True
    log_unasked: bool = True
    takes_containers: bool = False


@dataclass
class Plan:
    """The jobs to run, the images already ``settled`` (skipped or failed), and notes to show.

    ``every_job`` has the settled ones too.
    """

    jobs: list[Job] = field(default_factory=list)
    settled: list[Outcome] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    passed_over: str = ""
    every_job: list[Job] = field(default_factory=list)
    page: Path | None = None

    @classmethod
    def around(cls, found: FoundFiles) -> "Plan":
        """With all that was found besides the images."""
        return cls([], found.failures, found.skipped.notes, found.skipped.summary())

    def paired(
        self, sources: Sequence[InputFile], job_for: Callable[[InputFile], Job], settings: Settings
    ) -> Iterator[Job]:
        """Each source's job, with its reference and mask. One that lacks them is settled."""
        references = PairedFiles("reference", settings.reference)
        masks = PairedFiles("mask", settings.mask)
        for source in sources:
            job = job_for(source)
            try:
                job = replace(job, reference=references.of(source), mask=masks.of(source))
            except ImageError as error:
                self.settled.append(failure(job, str(error)))
            else:
                yield job
            self.every_job.append(job)


def find_inputs(
    inputs: Sequence[str | Path],
    out: str | None,
    settings: Settings,
    config: str | None,
    containers: bool = False,
) -> tuple[FoundFiles, list[str]]:
    """The images that ``inputs`` name, and the files that every job reads, such as the PSF."""
    shared_files = list(guards.setting_files(settings).values())
    shared_files += [str(find_config(config))] if config else []
    found = find_sources(
        inputs, [out, settings.reference, settings.mask, *shared_files], containers
    )
    return found, shared_files


def no_images(inputs: Sequence[str | Path], plan: Plan) -> SettingsError:
    looked_for = f"redve looks for {' '.join(sorted(IMAGE_SUFFIXES))}."
    advice = plan.notes[0] if plan.notes else f"{plan.passed_over} {looked_for}".strip()
    return SettingsError(f"There are no images to do in {', '.join(map(str, inputs))}. {advice}")


def plan_batch(
    outputs: Outputs,
    inputs: Sequence[str | Path],
    out: str | None,
    settings: Settings,
    config: str | None = None,
) -> Plan:
    """Raises SettingsError if the plan clashes with itself or with files that exist."""
    if out is not None and not out.strip():
        raise SettingsError("-o is empty. Name a file or a folder, or leave the option out.")
    found, shared_files = find_inputs(inputs, out, settings, config, outputs.takes_containers)
    only = Path(inputs[0]) if len(inputs) == 1 and os.path.isfile(inputs[0]) else None
    layout = _Layout(outputs, out, settings, only)
    sources = _without_own_outputs(found, layout, settings)
    plan = Plan.around(found)
    if not sources and not found.failures:
        raise no_images(inputs, plan)
    if len(sources) > 1 and layout.log_is_file:
        raise SettingsError(
            f"Each image has its own log, so --log must be a folder: {settings.log}"
        )

    every_job = plan.every_job
    for job in plan.paired(sources, layout.job, settings):
        outputs_there = (os.path.isfile(one.output) for one in job.each_strength)
        if settings.skip_existing and all(outputs_there):
            plan.settled.append(Outcome(job.source, job.output, "skipped"))
        else:
            plan.jobs.append(job)

    guards.check_no_clash(every_job, shared_files)
    guards.check_writable(path for job in plan.jobs for path in job.writes)
    if not settings.overwrite:
        guards.check_nothing_replaced(plan.jobs, settings)
    if settings.page and outputs.logged and sources:
        plan.page = layout.page(sources)
        guards.check_page(plan.page, every_job, shared_files, settings)
    if out and layout.out_is_folder:
        _check_output_folder(Path(out), inputs, every_job, plan.notes)
    return plan


class _Layout:
    """Where each source's output, log and preview go."""

    def __init__(
        self, outputs: Outputs, out: str | None, settings: Settings, only: Path | None
    ) -> None:
        self.outputs, self.out, self.settings = outputs, out, settings
        self.tag, self.one_file = outputs.tag, only is not None
        self.log_is_file = settings.log is not None and _names_file(settings.log)
        self.out_is_folder = out is not None and outputs.are_pictures
        if out is None or not outputs.are_pictures or not _names_file(out):
            return
        if only and outputs.takes_containers and (kind := container_of(only)):
            self.out_is_folder = False
            if suffix_of(out).lower() not in kind.written:
                cure = " `redve merge` makes one picture from its frames." * (kind.name == "video")
                raise SettingsError(
                    f"{only} is a {kind.name}, so -o must end in "
                    f"{' or '.join(dict.fromkeys(kind.written))}.{cure}"
                )
        elif only:
            self.out_is_folder = False
            try:
                format = check_writable_format(Path(out))
            except RedveError as error:
                raise SettingsError(str(error)) from None
            if settings.format and named_suffix(settings.format) not in format.suffixes:
                raise SettingsError(
                    f"--format is {settings.format}, but {out} names {format.name}. Change one."
                )
        elif suffix_of(out).lower() in IMAGE_SUFFIXES or container_of(out):
            raise SettingsError(f"For a folder or several inputs, -o must be a folder, not {out}.")

    def output(self, source: InputFile) -> Path:
        stem, suffix = stem_of(source.path), written_suffix(source.path)
        if self.settings.format and not (
            self.outputs.takes_containers and container_of(source.path)
        ):
            suffix = named_suffix(self.settings.format)
        if self.out is None:
            return _with_ending(source.path.parent / stem, self.tag + suffix)
        if self.out_is_folder:
            return Path(self.out) / source.name.with_name(stem + suffix)
        return Path(self.out)

    def job(self, source: InputFile) -> Job:
        output = self.output(source)
        if not self.outputs.logged:
            return Job(source.path, output)
        if self.settings.log is None:
            log = _with_ending(output, ".csv") if self.outputs.log_unasked else None
        elif self.log_is_file:
            log = Path(self.settings.log)
        else:
            log = _with_ending(Path(self.settings.log, source.name.parent, output.name), ".csv")
        strengths = self.settings.strengths
        first, *others = (
            self._job_for(source, output, log, f".s{strength:g}" * (len(strengths) > 1))
            for strength in strengths
        )
        return replace(first, others=tuple(others))

    def _job_for(self, source: InputFile, output: Path, log: Path | None, tag: str) -> Job:
        output = _tagged(output, tag)
        if log and tag:
            log = (
                _tagged(log, tag)
                if self.log_is_file
                else _with_ending(log.parent / output.name, ".csv")
            )
        preview = _with_ending(output, PREVIEW_ENDING) if self.settings.preview else None
        mask = _with_ending(output, MASK_ENDING) if self.settings.save_mask else None
        return Job(source.path, output, log, preview, saved_mask=mask)

    def page(self, sources: Sequence[InputFile]) -> Path:
        outputs = [self.output(source) for source in sources]
        if self.one_file:
            return _with_ending(outputs[0].with_name(stem_of(outputs[0])), ".html")
        if self.out is not None:
            return Path(self.out, "index.html")
        first = sources[0]  # its folder, or the one that it was found under
        return first.path.parents[len(first.name.parts) - 1] / "index.html"


def _tagged(path: Path, tag: str) -> Path:
    return _with_ending(path.with_name(stem_of(path)), tag + suffix_of(path)) if tag else path


def _with_ending(path: Path, ending: str) -> Path:
    """A name that would grow too long is cut, and kept unique by a checksum."""
    name = path.name
    if len(os.fsencode(name + ending)) > guards.MAX_NAME_BYTES:
        ending = f"~{zlib.crc32(os.fsencode(name)):08x}{ending}"
        while len(os.fsencode(name + ending)) > guards.MAX_NAME_BYTES:
            name = name[:-1]
    return path.parent / (name + ending)


def _names_file(path: str) -> bool:
    if os.path.exists(path):
        return not os.path.isdir(path)
    return bool(Path(path).suffix) and not path.endswith(("/", os.sep))


def _without_own_outputs(found: FoundFiles, layout: _Layout, settings: Settings) -> list[InputFile]:
    """Leave out what an earlier run wrote beside its inputs."""
    sources = found.sources
    if layout.out is not None:
        return sources
    outputs = {job.output for source in sources for job in layout.job(source).each_strength}

    def is_own(source: InputFile) -> bool:
        if source.in_folder:
            return _STRENGTH_TAG.sub("", stem_of(source.path)).endswith(layout.tag)
        # A second run of `redve deblur *.png` names them. Under --overwrite that stays a clash.
        return source.path in outputs and not settings.overwrite

    kept = [source for source in sources if not is_own(source)]
    if count := len(sources) - len(kept):
        found.skipped.counts[EARLIER_OUTPUT] += count
        found.skipped.notes.append(f"Passing over {count} earlier *{layout.tag}.* output(s).")
    return kept


def _check_output_folder(
    out: Path, inputs: Sequence[str | Path], jobs: list[Job], notes: list[str]
) -> None:
    """An output folder inside the input is not searched, so say if it holds other images."""
    inside = any(real(given) in real(out).parents for given in inputs)
    if not inside or not out.is_dir():
        return
    ours = {path for job in jobs for path in job.writes}
    others = [source.path for source in find_sources([out]).sources if source.path not in ours]
    if others:
        notes.append(
            f"{out} is the output folder, so {len(others)} other image(s) in it, such as "
            f"{others[0]}, are not taken as inputs."
        )

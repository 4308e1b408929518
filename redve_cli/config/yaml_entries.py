"""A YAML file as a flat list of keys and their text, with line numbers.

Only PyYAML's parser is used, never its constructors. So no tag runs code, no alias is expanded,
and ``1e-3``, ``no`` or ``2024-13-45`` stays text until its setting's rule reads it.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import yaml

from redve_cli.errors import SettingsError

MAX_BYTES = 256 * 1024
MAX_LIST_ITEMS = 100
MAX_VALUE_LENGTH = 4096

_PLAIN_TAGS = {None, "!"} | {
    f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "bool", "seq", "map")
}
_FORM = "Write one 'key: value' on each line, with a space after the colon."


class YamlEntry(NamedTuple):
    line: int
    key: str
    value: str | list[str] | None


class LineError(Exception):
    """A fault at a line of the file, counted from 1."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(f"line {line}: {message}")


def read_entries(path: Path) -> list[YamlEntry]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise SettingsError(f"Cannot read the config {path}: {error.strerror}.") from None
    if len(data) > MAX_BYTES:
        raise SettingsError(
            f"{path} is over the limit of {MAX_BYTES // 1024} KiB for a config. "
            "Check that it is the right file."
        )
    # Undecodable bytes do no harm in a comment; anywhere else _scalar refuses them.
    text = data.decode(json.detect_encoding(data), "replace").rstrip("\0\x1a")
    text = re.sub(r"\r\n?", "\n", text).replace("\ufeff", "").replace("\t", " ")
    text = re.sub(r"(?m)^```\w* *$", "", text)  # A Markdown fence, copied with its contents.
    # Web pages and word processors indent with no-break spaces.
    text = re.sub("(?m)(?:^|(?<=:))[ \xa0]+", lambda spaces: " " * len(spaces[0]), text)
    try:
        return list(_entries(_events(text)))
    except yaml.MarkedYAMLError as error:
        # An unclosed quote or a missing colon is noticed later than where it was typed.
        scanning = (error.context or "").startswith("while scanning")
        mark = error.context_mark if scanning else error.problem_mark
        line = mark.line + 1 if mark else 1
        raise LineError(line, f"This is not valid YAML ({error.problem}). {_FORM}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise LineError(line, "It holds a control character. Save it as UTF-8 text.") from None


def _line(event: yaml.Event) -> int:
    return event.start_mark.line + 1 if event.start_mark else 1


def _events(text: str) -> Iterator[yaml.Event]:
    line = 1
    try:
        for event in yaml.parse(text, Loader=yaml.BaseLoader):
            line = _line(event)
            if isinstance(event, yaml.AliasEvent):
                raise LineError(line, "A config cannot use aliases (*name). Write the value out.")
            if getattr(event, "tag", None) not in _PLAIN_TAGS:
                raise LineError(line, "A config cannot use tags (!name). Write a plain value.")
            yield event
    except (ValueError, OverflowError):  # The scanner's own, from an escape such as "\UFFFFFFFF".
        raise LineError(line, "A \\ escape is not valid. Use single quotes.") from None


def _entries(events: Iterator[yaml.Event]) -> Iterator[YamlEntry]:
    """Events are pulled one by one, so deep nesting is refused at its first bracket."""
    documents = 0
    for event in events:
        documents += isinstance(event, yaml.DocumentStartEvent)
        if isinstance(event, yaml.ScalarEvent) and not event.value and documents <= 2:
            continue  # An empty file, or a closing '---'.
        if isinstance(event, yaml.NodeEvent) and documents > 1:
            raise LineError(_line(event), "A second document starts here. Remove the '---'.")
        if isinstance(event, yaml.MappingStartEvent):
            while not isinstance(key := next(events), yaml.MappingEndEvent):
                name = _scalar(key)
                yield YamlEntry(_line(key), name, _value(name, events))
        elif isinstance(event, yaml.NodeEvent):
            raise LineError(_line(event), f"This is not a setting. {_FORM}")


def _value(key: str, events: Iterator[yaml.Event]) -> str | list[str] | None:
    event = next(events)
    if isinstance(event, yaml.SequenceStartEvent):
        items: list[str] = []
        while not isinstance(item := next(events), yaml.SequenceEndEvent):
            if len(items) == MAX_LIST_ITEMS:
                raise LineError(_line(item), f"A list is limited to {MAX_LIST_ITEMS} items.")
            items.append(_scalar(item, key))
        return items
    value = _scalar(event, key)
    unquoted = not getattr(event, "style", None)
    if unquoted and event.end_mark and event.end_mark.line >= _line(event):
        raise LineError(_line(event) + 1, f"This runs on from the line above. {_FORM}")
    return None if unquoted and value.lower() in ("", "~", "null") else value


def _scalar(event: yaml.Event, key: str = "") -> str:
    if not isinstance(event, yaml.ScalarEvent):
        where = f" under '{key[:60]}'" if key else ""
        raise LineError(_line(event), f"A config has no nesting{where}. {_FORM}")
    if len(event.value) > MAX_VALUE_LENGTH:
        raise LineError(_line(event), f"A value is limited to {MAX_VALUE_LENGTH} characters.")
    if re.search("[\ufffd\ud800-\udfff]", event.value):
        raise LineError(_line(event), "This is not UTF-8 or UTF-16 text. Save the file as UTF-8.")
    return event.value.strip()

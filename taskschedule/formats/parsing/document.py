"""A file that is decoded and parsed once, however many formats look at it."""

import re
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from taskschedule.errors import InputError
from taskschedule.files import PathLike
from taskschedule.formats.parsing.json_text import parse_json
from taskschedule.formats.parsing.records import Record
from taskschedule.formats.parsing.source import read_bytes, text_of

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

COMMENTS = r"(?:\s++|//.*+|#.*+|/\*(?s:.*?)\*/)*+"


class Document:
    def __init__(self, path: PathLike) -> None:
        self.path, self.given = Path(path), path

    @cached_property
    def data(self) -> bytes:
        return read_bytes(self.given)

    @cached_property
    def is_zip(self) -> bool:
        return not self.path.is_dir() and self.data.startswith(b"PK\x03\x04")

    @cached_property
    def text(self) -> str:
        _, text = self.is_zip, text_of(self.data)
        del self.data  # it may be gigabytes
        return text

    @cached_property
    def opening(self) -> str:
        return self.text[: 2**16]

    def opens_with(self, pattern: str) -> bool:
        return bool(re.match(pattern, self.opening, re.IGNORECASE))

    @property
    def is_json(self) -> bool:
        return self.opens_with(r'\s*(\{|\[\s*[\[\]{"])')

    @property
    def is_xml(self) -> bool:
        return self.opens_with(r"\s*<")

    @cached_property
    def json(self) -> object:
        _, data = self.opening, parse_json(self.text)
        del self.text  # it may be gigabytes
        return data

    @cached_property
    def top(self) -> Record:
        """The outermost object of a JSON file; empty for any other."""
        is_object = self.is_json and isinstance(self.json, dict)
        return Record(self.json if is_object else {}, "the top level")

    @cached_property
    def xml(self) -> "Element":
        from taskschedule.formats.parsing.xml_text import parse_xml

        return parse_xml(self.text)

    def root(self, tag: str) -> "Element":
        if self.xml.tag != tag:
            raise InputError(
                f"its root element is <{self.xml.tag}>: GraphML has <graphml>, and DAX <adag>"
            )
        return self.xml

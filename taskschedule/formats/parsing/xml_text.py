"""XML, without its entities."""

import io
from xml.etree.ElementTree import Element

from taskschedule.errors import InputError
from taskschedule.formats.parsing.source import TOO_DEEP
from taskschedule.model import limits


def parse_xml(text: str) -> Element:
    """The root element, with namespaces taken off the tags. Entities are refused."""
    from defusedxml import DefusedXmlException, ElementTree

    depth, element = 0, Element("")
    blank_lines = text[: len(text) - len(text := text.lstrip())].count("\n")
    try:
        for event, element in ElementTree.iterparse(io.StringIO(text), ("start", "end")):
            depth += 1 if event == "start" else -1
            element.tag = element.tag.rpartition("}")[2]
            if depth > limits.MAX_NESTING:
                raise InputError(TOO_DEEP)
    except DefusedXmlException:
        raise InputError(
            "it declares XML entities, which are never expanded. Remove them"
        ) from None
    except ElementTree.ParseError as error:
        fault = str(error).partition(": line")[0]
        raise InputError(f"broken XML at line {error.position[0] + blank_lines}: {fault}") from None
    return element

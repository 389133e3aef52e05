"""XML as a stream of elements, so that no tree is built."""

from __future__ import annotations

import re
from typing import Any
from xml.parsers import expat

from ._graphs import IS_ARC
from ._limits import check_entities
from ._source import Source
from ._values import is_blank

_WHOLE = ("int", "integer", "long", "short", "byte", "biginteger")
_REAL = ("float", "double", "bigdecimal")
_PIECE = 1 << 20


class Handler:
    """Calls ``open_<name>(attributes)`` and ``close_<name>(text)`` for the elements that have
    them. Names are in lower case, without their prefix."""

    def __init__(self) -> None:
        self._parser = expat.ParserCreate("utf-8")  # whatever it declares, it is that by now
        self.path: list[str] = [""]  # of the elements that are open
        self._text: list[str] = []
        self._leads: list[str | None] = [None]  # each open element's text before its first child
        self._methods: dict[str, tuple[str, Any, Any]] = {}

    @property
    def line(self) -> int:
        return self._parser.CurrentLineNumber

    def parse(self, source: Source, format: str) -> None:
        check_entities(content := source.content)
        parser = self._parser
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._open, self._close
        parser.CharacterDataHandler = self._text.append
        # The declaration is left out, for it may stand after white space; its lines are kept.
        declaration = re.match(rb"\s*<\?xml[^>]*>", content)
        start = declaration.end() if declaration else 0
        try:
            parser.Parse(b"\n" * content.count(b"\n", 0, start))
            for at in range(start, len(content), _PIECE):
                parser.Parse(content[at : at + _PIECE])
            parser.Parse(b"", True)
        except expat.ExpatError as error:
            within = f", within <{self.path[-1]}>" * (len(self.path) > 1)
            raise ValueError(
                f"It is not sound {format}. Line {error.lineno}, column {error.offset + 1}"
                f"{within}, breaks the rules of XML: {expat.ErrorString(error.code)}. Correct it, "
                "or export the file again."
            ) from None
        except ValueError as error:
            raise ValueError(f"It is not sound {format}. {error}") from None

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        if (methods := self._methods.get(tag)) is None:
            name = tag.rpartition(":")[2].lower()
            opener, closer = (getattr(self, f"{x}_{name}", None) for x in ("open", "close"))
            methods = self._methods[tag] = name, opener, closer
        if self._leads[-1] is None:
            self._leads[-1] = "".join(self._text)
        self._leads.append(None)
        self._text.clear()
        if methods[1]:
            methods[1](attributes)
        self.path.append(methods[0])

    def _close(self, tag: str) -> None:
        self.path.pop()
        lead = self._leads.pop()
        if closer := self._methods[tag][2]:
            closer("".join(self._text) if lead is None else lead)
        self._text.clear()

    def direction(self, text: str) -> bool:
        if text.lower() not in IS_ARC:
            raise ValueError(f"Line {self.line} has {text[:40]!r}, which is no direction.")
        return IS_ARC[text.lower()]

    def typed(self, text: str, kind: str, name: str) -> Any:
        """Return a node's value as the type that is declared for it; None if it is missing."""
        if (kind := kind.lower()) not in (*_WHOLE, *_REAL, "boolean"):
            return text
        if is_blank(text := text.strip()):
            return None
        try:
            if kind == "boolean":
                return {"true": True, "1": True, "false": False, "0": False}[text.lower()]
            return int(text) if kind in _WHOLE and text.lstrip("+-").isdigit() else float(text)
        except (KeyError, ValueError):
            raise ValueError(
                f"Line {self.line} has {text[:40]!r} for {name!r}, whose type is {kind}."
            ) from None

"""The syntax of R's expressions, as a tree. Text is only ever matched against this grammar.

expression = prefix {infix expression | "(" arguments ")" | "[" arguments "]"}
prefix     = number | text | name | sign expression | "(" expression ")" | "[" arguments "]"
arguments  = [[name "="] expression {"," [name "="] expression}]
"""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from ._arguments import label

MAX_LENGTH, MAX_DEPTH, _MAX_HEIGHT = 100_000, 20, 100  # the depth is of brackets

_NAME = r"[^\W\d][\w.]*|\.[\w.]*"
_TOKEN = re.compile(
    rf"""(?P<space>\s+|\#[^\n]*)
      | (?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?L?)
      | (?P<name>{_NAME}|`[^`]*`)
      | (?P<text>'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")
      | (?P<mark>%[^%\s]{{0,9}}%|\|>|[=!<>]=|&&|\|\||::|[-+*/^(),=:~\[\]<>!&|$@])""",
    re.VERBOSE,
)
# R's precedence, lowest first. "%" stands for all operators such as %in%.
_LEVELS = [
    "~",
    "| ||",
    "& &&",
    "!",
    "== != < > <= >=",
    "+ -",
    "* /",
    "% |>",
    ":",
    "sign",
    "^",
    "$ @ ::",
]
_BINDING = {mark: k for k, marks in enumerate(_LEVELS, start=1) for mark in marks.split()}
NUMBER, TEXT, NAME, CALL, LIST, INDEX, BRACKETS = "number", "text", "name", "call", "list", "[", "("


class Node(NamedTuple):
    """``kind`` is one of the above, or an operator. A call's ``value`` is its function's name."""

    kind: str
    value: Any
    position: int
    parts: tuple[Node, ...] = ()
    names: tuple[str | None, ...] = ()  # of the parts that are arguments
    height: int = 0

    @property
    def bare(self) -> Node:
        """The node without any brackets around it."""
        return self.parts[0].bare if self.kind == BRACKETS else self

    def arguments(self) -> tuple[list[Node], dict[str, Node]]:
        pairs = list(zip(self.names, self.parts, strict=True))
        return [x for name, x in pairs if name is None], {k: x for k, x in pairs if k is not None}

    def spelled(self) -> str:
        """Write it as statnet does in a coefficient's name: without spaces."""
        parts = [part.spelled() for part in self.parts]
        if self.kind == NAME:
            return self.value if re.fullmatch(_NAME, self.value) else f"`{self.value}`"
        if self.kind == TEXT:
            return '"' + re.sub(r'(["\\])', r"\\\1", self.value) + '"'
        if self.kind == NUMBER:
            return label(self.value).replace("inf", "Inf")
        if self.kind in (CALL, LIST, BRACKETS, INDEX):
            named = zip(self.names or [None] * len(parts), parts, strict=True)
            inner = [part if name is None else f"{name}={part}" for name, part in named]
            if self.kind == INDEX:
                return f"{inner[0]}[{','.join(inner[1:])}]"
            return {CALL: self.value, LIST: "c", BRACKETS: ""}[self.kind] + f"({','.join(inner)})"
        return self.kind.join(parts) if len(parts) > 1 else self.kind + parts[0]


class FormulaError(ValueError):
    """A fault at a place in some text, which is shown once that text is known."""

    def __init__(self, fault: str, position: int = 0) -> None:
        super().__init__(fault)
        self.position = position

    def in_text(self, text: str) -> ValueError:
        start = max(0, self.position - 60)
        excerpt = re.sub(r"\s", " ", text[start : self.position + 30])
        return ValueError(f"{self}\n    {excerpt}\n    {' ' * (self.position - start)}^")


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


def parse(text: str) -> Node:
    if len(text) > MAX_LENGTH:
        raise ValueError(f"The formula is longer than {MAX_LENGTH:,} characters. Shorten it.")
    return _Reader(text).whole()


def _joined(kind: str, position: int, parts: Any, names: Any = (), value: Any = None) -> Node:
    height = 1 + max((part.height for part in parts), default=0)
    if height > _MAX_HEIGHT:
        raise FormulaError(f"The formula's operators are nested over {_MAX_HEIGHT} deep.", position)
    return Node(kind, value, position, tuple(parts), tuple(names), height)


class _Reader:
    def __init__(self, text: str) -> None:
        self._tokens: list[_Token] = []
        self._next = self._depth = self._n_open = position = 0
        while position < len(text):
            if (match := _TOKEN.match(text, position)) is None:
                fault = "an unclosed quote" if text[position] in "'\"`" else "an unexpected sign"
                raise FormulaError(f"Syntax error: {fault}.", position)
            if match.group() == "function" and text[match.end() :].lstrip().startswith("("):
                raise FormulaError(
                    "R's functions are not run. Write an expression of the attributes in its "
                    "place, as in nodecov(~log(age)), or add the result as an attribute.",
                    position,
                )
            if match.lastgroup != "space":
                self._tokens.append(_Token(str(match.lastgroup), match.group(), position))
            position = match.end()
        self._tokens += [_Token("end", "", len(text))] * 2

    def whole(self) -> Node:
        node = self._expression(0)
        if self._tokens[self._next].kind != "end":
            raise self._expected("'+' between terms")
        return node

    def _expression(self, least: int) -> Node:
        """Read on for as long as the operators bind more tightly than ``least``."""
        self._n_open += 1
        if self._n_open > _MAX_HEIGHT:
            raise self._too_deep(_MAX_HEIGHT)
        left = self._prefix()
        while (token := self._tokens[self._next]).kind == "mark":
            mark = token.text
            binding = _BINDING.get("%" if mark[0] == "%" else mark, 0) * (mark != "!")
            if mark == "[":
                self._next += 1
                parts, names = self._arguments("]")
                left = _joined(INDEX, left.position, [left, *parts], [None, *names])
            elif binding > least:
                operands = [left]
                while (len(operands) == 1 or mark == "+") and self._accept(mark):
                    operands.append(self._expression(binding - (mark == "^")))
                left = self._operation(mark, token.position, operands)
            else:
                break
        self._n_open -= 1
        return left

    def _operation(self, mark: str, position: int, operands: list[Node]) -> Node:
        left, right = operands[0], operands[-1]
        if mark in ("%>%", "|>") and right.kind == CALL:
            return _joined(
                CALL, right.position, [left, *right.parts], [None, *right.names], right.value
            )
        return right if mark == "::" else _joined(mark, position, operands)

    def _prefix(self) -> Node:
        token = self._tokens[self._next]
        if token.kind == "end" or (
            token.kind == "mark" and token.text not in ("-", "+", "!", "~", "(", "[")
        ):
            raise self._expected("a value" if self._depth else "a term")
        self._next += 1
        if token.kind == NUMBER:
            value = float(token.text.rstrip("L"))
            return Node(NUMBER, int(value) if value.is_integer() else value, token.position)
        if token.kind == TEXT:
            return Node(TEXT, re.sub(r"\\(.)", r"\1", token.text[1:-1]), token.position)
        if token.kind == NAME:
            if self._accept("("):
                return _joined(CALL, token.position, *self._arguments(")"), token.text.strip("`"))
            return Node(NAME, token.text.strip("`"), token.position)
        if token.text == "[":
            return _joined(LIST, token.position, *self._arguments("]"))
        if token.text == "(":
            parts, names = self._arguments(")")
            if names != [None]:
                raise FormulaError("Syntax error: brackets hold one expression.", token.position)
            return _joined(BRACKETS, token.position, parts)
        operand = self._expression(_BINDING["sign" if token.text in "+-" else token.text])
        return operand if token.text == "+" else _joined(token.text, token.position, [operand])

    def _arguments(self, closer: str) -> tuple[list[Node], list[str | None]]:
        parts: list[Node] = []
        names: list[str | None] = []
        self._depth, given = self._depth + 1, set()
        if self._depth > MAX_DEPTH:
            raise self._too_deep(MAX_DEPTH)
        while not self._accept(closer):
            if parts and not self._accept(","):
                raise self._expected(f"',' or '{closer}'")
            token, name = self._tokens[self._next], None
            if token.kind in (NAME, TEXT) and self._tokens[self._next + 1][:2] == ("mark", "="):
                if (name := token.text.strip("`'\"")) in given:
                    raise FormulaError(f"{name} is given twice.", token.position)
                given.add(name)
                self._next += 2
            # A place may be left empty, as in x[1, ] and in a call that skips an argument.
            token = self._tokens[self._next]
            is_empty = name is None and token[:2] in (("mark", ","), ("mark", closer))
            parts.append(Node(NAME, "", token.position) if is_empty else self._expression(0))
            names.append(name)
        self._depth -= 1
        return parts, names

    def _accept(self, mark: str) -> bool:
        found = self._tokens[self._next][:2] == ("mark", mark)
        self._next += found
        return found

    def _expected(self, what: str) -> FormulaError:
        return FormulaError(f"Syntax error: expected {what}.", self._tokens[self._next].position)

    def _too_deep(self, limit: int) -> FormulaError:
        return FormulaError(
            f"The formula is nested over {limit} deep.", self._tokens[self._next].position
        )

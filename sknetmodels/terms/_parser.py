"""Read statnet's formulas. Text is only ever matched against this grammar, never evaluated.

formula  = [[name] "~"] sum
sum      = product {"+" product}
product  = factor {":" factor}
factor   = call | "(" sum ")"
call     = name ["(" [argument {"," argument}] ")"]
argument = [name "="] value
value    = atom [":" atom] | product
atom     = number | text | "-" atom | "(" value ")" | "[" values "]" | "~" name | call
"""

from __future__ import annotations

import dataclasses
import inspect
import keyword
import re
from typing import Any, NamedTuple

from ._arguments import AsIs, as_list, nearest
from ._term import TERMS, Term, TermSum, argument_order, offset

MAX_LENGTH, MAX_DEPTH, MAX_VALUES = 100_000, 20, 100_000

_TOKEN = re.compile(
    r"""(?P<space>\s+|\#[^\n]*)
      | (?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?L?)
      | (?P<name>[^\W\d][\w.]*|\.[\w.]*)
      | (?P<text>'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`[^`]*`)
      | (?P<mark>[-+(),=:~\[\]])""",
    re.VERBOSE,
)
_CONSTANTS = {"NULL": None, "None": None, "Inf": float("inf")}
_CONSTANTS |= dict.fromkeys(["TRUE", "True", "T"], True) | dict.fromkeys(
    ["FALSE", "False", "F"], False
)

_PRODUCT = ":"  # the name of a `Call` whose two arguments are lists of those that it multiplies
_NO_EXPRESSIONS = (
    "Expressions after ~ are not supported, only an attribute's name. Add the result as an "
    "attribute."
)


class Call(NamedTuple):
    name: str
    arguments: list[Any]
    keywords: dict[str, Any]
    position: int


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


def read_terms(formula: Any) -> list[Term]:
    """Return the terms of a formula, a term, or a sequence of either."""
    if isinstance(formula, Term):
        return [formula]
    if isinstance(formula, str):
        parser = Parser(formula)
        return [parser.term(call) for call in parser.calls()]
    if not isinstance(formula, list | tuple):
        raise TypeError(
            f"terms must be a formula such as 'edges + mutual', or terms, not {formula!r}."
        )
    if not formula:
        raise ValueError("There are no terms. Give at least one, such as 'edges'.")
    return [term for part in formula for term in read_terms(part)]


def _field(argument: str) -> str:
    """Spell one of R's arguments as Python can."""
    return argument.replace(".", "_") + "_" * keyword.iskeyword(argument)


def _with_named(arguments: list[Any], keywords: dict[str, Any], names: list[str]) -> list[Any]:
    """Return the unnamed arguments, with the named ones that come before any of them in place."""
    merged = list(arguments)
    for place, name in enumerate(names):
        if name in keywords and place < len(merged):
            merged.insert(place, keywords[name])
    return merged


class Parser:
    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise ValueError(f"The formula is longer than {MAX_LENGTH:,} characters. Shorten it.")
        self._text, self._tokens, self._next, self._n_values = text, [], 0, 0
        position = 0
        while position < len(text):
            match = _TOKEN.match(text, position)
            if match is None:
                fault = "an unclosed quote" if text[position] in "'\"`" else "an unexpected sign"
                if text[position] in "^*/<>!%&|" and self._follows_tilde():
                    raise self._error(_NO_EXPRESSIONS, position)
                remedy = " Write a*b as a + b + a:b." * (text[position] == "*")
                raise self._error(f"Syntax error: {fault}.{remedy}", position)
            if match.lastgroup != "space":
                self._tokens.append(_Token(str(match.lastgroup), match.group(), position))
            position = match.end()
        self._tokens += [_Token("end", "", len(text))] * 2

    def calls(self) -> list[Call]:
        """Return what the formula adds up."""
        if self._tokens[0].kind == "name" and self._tokens[1].text == "~":
            self._next = 1
        self._accept("~")
        calls = self._sum(0)
        if self._tokens[self._next].kind != "end":
            raise self._expected("'+' between terms")
        return calls

    def term(self, call: Call) -> Term:
        if call.name == _PRODUCT:
            from ._interaction import interaction  # which reads formulas in its turn

            sides = [TermSum(map(self.term, side)) for side in call.arguments]
            return interaction(*(side if len(side) > 1 else side[0] for side in sides))
        if call.name not in TERMS:
            fault = f"Unknown term {call.name!r}. {nearest(call.name, sorted(TERMS))}"
            raise self._error(fault, call.position)
        kind = TERMS[call.name]
        if kind is offset:
            inner = call.arguments[0] if len(call.arguments) == 1 and not call.keywords else None
            if not isinstance(inner, Call):
                raise self._error("offset takes one term, as in offset(edges).", call.position)
            return offset(self.term(inner))
        keywords = {_field(name): self.plain(x) for name, x in call.keywords.items()}
        names = [field.name for field in dataclasses.fields(kind)]  # type: ignore[arg-type]
        for name in keywords:
            if name not in names:
                fault = f"{call.name} has no argument {name!r}. {nearest(name, names)}"
                raise self._error(fault, call.position)
        # As in R, unnamed arguments fill the places that the named ones leave.
        arguments = [self.plain(argument) for argument in call.arguments]
        order = argument_order(kind, _with_named(arguments, keywords, names), in_formula=True)
        places = [name for name in order if name not in keywords]
        if len(arguments) > len(places):
            fault = f"{call.name} takes at most {len(order)} argument(s)"
            raise self._error(f"{fault}{': ' * bool(order)}{', '.join(order)}.", call.position)
        keywords |= dict(zip(places, arguments, strict=False))
        try:
            inspect.signature(kind).bind(**keywords)
        except TypeError as error:
            raise self._error(f"{call.name} is {error}.", call.position) from None
        return kind(**keywords)

    def plain(self, value: Any) -> Any:
        """Return the value of an argument, in which a bare name stands for itself."""
        if not isinstance(value, Call):
            return value
        if value.name == _PRODUCT:
            raise self._error("A range needs two whole numbers.", value.position)
        if value.arguments or value.keywords:
            fault = f"Formulas are not evaluated, so {value.name}(...) cannot be used. Write out "
            raise self._error(fault + "its value, or add it as an attribute.", value.position)
        return value.name

    def _sum(self, depth: int) -> list[Call]:
        calls = self._product(self._factor(depth), depth)
        while self._accept("+"):
            calls += self._product(self._factor(depth), depth)
        return calls

    def _product(self, left: list[Call], depth: int) -> list[Call]:
        while self._accept(":"):
            depth += 1
            left = [Call(_PRODUCT, [left, self._factor(depth)], {}, left[0].position)]
        return left

    def _factor(self, depth: int) -> list[Call]:
        self._check_depth(depth)
        if not self._accept("("):
            return [self._call(depth)]
        calls = self._sum(depth + 1)
        if not self._accept(")"):
            raise self._expected("')'")
        return calls

    def _check_depth(self, depth: int) -> None:
        if depth > MAX_DEPTH:
            position = self._tokens[self._next].position
            raise self._error(f"The formula is nested over {MAX_DEPTH} deep.", position)

    def _follows_tilde(self) -> bool:
        """Tell whether the tokens so far end in an argument's ``~name``."""
        last = [token.text for token in self._tokens[-3:]]
        return len(last) == 3 and last[0] in "(,=" and last[1] == "~"

    def _call(self, depth: int) -> Call:
        token = self._tokens[self._next]
        if token.kind != "name":
            raise self._expected("a term")
        self._next += 1
        opening = [following.text for following in self._tokens[self._next : self._next + 2]]
        if opening == ["(", "~"] and depth == 0 and token.text not in TERMS:
            raise self._error(
                f"Unknown term {token.text!r}. Check its spelling: operators on formulas, as in "
                f"{token.text}(~...), are not supported.",
                token.position,
            )
        arguments, keywords = self._arguments(")", depth) if self._accept("(") else ([], {})
        return Call(token.text, arguments, keywords, token.position)

    def _arguments(self, closer: str, depth: int) -> tuple[list[Any], dict[str, Any]]:
        arguments: list[Any] = []
        keywords: dict[str, Any] = {}
        while not self._accept(closer):
            if (arguments or keywords) and not self._accept(","):
                raise self._expected(f"',' or '{closer}'")
            token = self._tokens[self._next]
            if token.kind == "name" and self._tokens[self._next + 1].text == "=":
                if token.text in keywords:
                    raise self._error(f"{token.text} is given twice.", token.position)
                self._next += 2
                keywords[token.text] = self._value(depth + 1)
            else:
                arguments.append(self._value(depth + 1))
        return arguments, keywords

    def _value(self, depth: int) -> Any:
        position, first = self._tokens[self._next].position, self._atom(depth)
        if isinstance(first, Call) and self._tokens[self._next + 1].kind != "number":
            return self._product([first], depth)[0]
        if not self._accept(":"):
            return first
        last = self._atom(depth)
        if not (isinstance(first, int) and isinstance(last, int)):
            raise self._error("A range needs two whole numbers.", position)
        self._n_values += abs(last - first)
        if self._n_values > MAX_VALUES:
            raise self._error(f"The ranges hold more than {MAX_VALUES:,} values.", position)
        step = 1 if last >= first else -1
        return list(range(first, last + step, step))

    def _atom(self, depth: int) -> Any:
        token = self._tokens[self._next]
        self._check_depth(depth)
        if token.kind == "name" and token.text not in _CONSTANTS:
            call = self._call(depth)
            if call.name not in ("c", "I") or not call.arguments:
                return call
            if call.keywords:
                raise self._error(f"{call.name}(...) takes no named values.", call.position)
            values = self._joined(call.arguments)
            return AsIs(values) if call.name == "I" else values
        if token.kind == "end" or (token.kind == "mark" and token.text not in "-([~"):
            raise self._expected("a value")
        self._next += 1
        if token.kind == "name":
            return _CONSTANTS[token.text]
        if token.kind == "number":
            value = float(token.text.rstrip("L"))
            return int(value) if value.is_integer() else value
        if token.kind == "text":
            return re.sub(r"\\(.)", r"\1", token.text[1:-1])
        if token.text == "[":
            values, named = self._arguments("]", depth)
            if named:
                raise self._error("A list takes no named values.", token.position)
            return self._joined(values)
        if token.text == "(":
            inner = self._value(depth + 1)
            if not self._accept(")"):
                raise self._expected("')'")
            return inner
        operand = self.plain(self._atom(depth + 1))
        if token.text == "~":
            return operand
        if not all(isinstance(item, int | float) for item in as_list(operand)):
            raise self._error("Only numbers can be negated.", token.position)
        return [-item for item in operand] if isinstance(operand, list) else -operand

    def _joined(self, parts: list[Any]) -> Any:
        values = [item for part in parts for item in as_list(self.plain(part))]
        return values[0] if len(values) == 1 else values  # R has no scalars

    def _accept(self, mark: str) -> bool:
        found = self._tokens[self._next][:2] == ("mark", mark)
        self._next += found
        return found

    def _expected(self, what: str) -> ValueError:
        return self._error(f"Syntax error: expected {what}.", self._tokens[self._next].position)

    def _error(self, fault: str, position: int) -> ValueError:
        start = max(0, position - 60)
        excerpt = re.sub(r"\s", " ", self._text[start : position + 30])
        return ValueError(f"{fault}\n    {excerpt}\n    {' ' * (position - start)}^")

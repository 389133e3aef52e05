"""From the tree of a statnet formula to its terms."""

from __future__ import annotations

import dataclasses
import functools
import inspect
import itertools
from typing import Any, NamedTuple

import numpy as np

from ._arguments import AsIs, BySize, as_list, is_number, nearest
from ._expression import (
    CONSTANTS,
    Expression,
    Interpreter,
    check_expression,
    completed,
    field_name,
    walk,
)
from ._functions import RELATIONS
from ._syntax import BRACKETS, CALL, INDEX, LIST, NAME, NUMBER, TEXT, FormulaError, Node, parse
from ._term import TERMS, Term, TermSum, argument_order, offset

_VALUES_PER_TERM = 40  # what a term takes of a formula's limit
SPELLINGS = {"nodemain": "nodecov", "threepath": "threetrail"}
SPELLINGS |= {"ttriad": "ttriple", "ctriad": "ctriple"}
SPELLINGS |= {f"{side}degree1.5": f"{side}degree1_5" for side in ("", "i", "o")}
_OLDER_ARGUMENTS = {"attrname": "attr", "attribute": "attr", "alpha": "decay"}
_BY_SIZE = {"LARGEST": BySize(True), "SMALLEST": BySize(False)}
_AS_MATRIX = ("as.matrix", "as.sociomatrix", "as.matrix.network", "as.network", "network")
_signature = functools.cache(inspect.signature)


class Call(NamedTuple):
    name: str
    arguments: list[Any]
    keywords: dict[str, Any]


def read_terms(formula: Any) -> list[Term]:
    """Return the terms of a formula, a term, or a sequence of either."""
    if isinstance(formula, Term):
        return [formula]
    if isinstance(formula, str):
        try:
            return _Reader().terms(_right_side(parse(formula)))
        except FormulaError as error:
            raise error.in_text(formula) from None
    if not isinstance(formula, list | tuple):
        raise TypeError(
            f"terms must be a formula such as 'edges + mutual', or terms, not {formula!r}."
        )
    if not formula:
        raise ValueError("There are no terms. Give at least one, such as 'edges'.")
    return [term for part in formula for term in read_terms(part)]


def read_calls(text: str) -> list[Call]:
    """Return what a formula of other things than terms adds up, such as constraints."""
    try:
        tree, value, calls = _right_side(parse(text)), _Reader().value, []
        for node in map(_as_call, tree.parts if tree.kind == "+" else [tree]):
            unnamed, named = node.arguments()
            calls.append(
                Call(node.value, [*map(value, unnamed)], {k: value(x) for k, x in named.items()})
            )
    except FormulaError as error:
        raise error.in_text(text) from None
    return calls


def _right_side(node: Node) -> Node:
    """Drop any ``~``, and what stands before it: the network is always the one that is fitted."""
    node = node.bare
    return node.parts[-1].bare if node.kind == "~" else node


def _as_call(node: Node) -> Node:
    if node.bare.kind not in (NAME, CALL):
        remedy = " Terms cannot be subtracted: leave it out." * (node.kind == "-")
        raise FormulaError(f"Syntax error: expected a term.{remedy}", node.position)
    return node.bare


def _with_named(arguments: list[Any], keywords: dict[str, Any], names: list[str]) -> list[Any]:
    """Return the unnamed arguments, with the named ones that come before any of them in place."""
    merged = list(arguments)
    for place, name in enumerate(names):
        if name in keywords and place < len(merged):
            merged.insert(place, keywords[name])
    return merged


def _is_empty(node: Node) -> bool:
    return node.kind == NAME and not node.value


def _one(terms: list[Term]) -> Term | TermSum:
    return terms[0] if len(terms) == 1 else TermSum(terms)


class _Reader:
    def __init__(self) -> None:
        # A bare name stands for itself.
        self._evaluate = Interpreter(lambda name: CONSTANTS.get(name, name))
        self._n_terms = 0

    def terms(self, node: Node) -> list[Term]:
        node = node.bare
        if node.kind == "+":
            return [term for part in node.parts for term in self.terms(part)]
        if node.kind in (":", "*"):
            before, (left, right) = self._n_terms, map(self.terms, node.parts)
            self._count((self._n_terms - before) * (node.kind == "*"), node)
            return [*(left + right) * (node.kind == "*"), _one(left) * _one(right)]
        self._count(1, node)
        if (call := _as_call(node)).value == "For" and "For" not in TERMS:
            return self._repeated(call)
        return [self._term(call)]

    def _count(self, n_terms: int, node: Node) -> None:
        self._n_terms += n_terms
        self._evaluate.spend(n_terms * _VALUES_PER_TERM, node.position)

    def _term(self, call: Node) -> Term:
        name = call.value if call.value in TERMS else SPELLINGS.get(call.value, call.value)
        if name not in TERMS:
            known = sorted({*TERMS, *SPELLINGS, "For"})
            raise FormulaError(
                f"Unknown term {call.value!r}. {nearest(call.value, known)}", call.position
            )
        kind, (unnamed, named) = TERMS[name], call.arguments()
        if kind is offset:
            inner = self.terms(_right_side(unnamed[0])) if len(unnamed) == 1 and not named else []
            if len(inner) != 1:
                raise FormulaError(
                    "offset takes one whole term, as in offset(edges).", call.position
                )
            return offset(inner[0])
        keywords: dict[str, Any] = {}
        for argument, node in self._by_argument(kind, call).items():
            how, *others = kind._syntax.get(
                argument, "levels" if "levels" in argument else "value"
            ).split()
            found = getattr(self, how)(node)
            keywords[argument], *more = found if others else [found]
            keywords = dict(zip(others, more, strict=False)) | keywords
        try:
            _signature(kind).bind(**keywords)
        except TypeError as error:
            raise FormulaError(f"{call.value} is {error}.", call.position) from None
        return kind(**keywords)

    def _by_argument(self, kind: type[Term], call: Node) -> dict[str, Node]:
        """As in R, unnamed arguments fill the places that the named ones leave."""
        unnamed, named = call.arguments()
        names = [field.name for field in dataclasses.fields(kind)]  # type: ignore[arg-type]
        nodes = {_completed(field_name(key), names, call): node for key, node in named.items()}
        if len(nodes) < len(named):
            raise FormulaError(f"An argument of {call.value} is given twice.", call.position)
        # Where a term has several orders, simple values tell them apart.
        hints = _with_named(
            [*map(self._hint, unnamed)], {k: self._hint(x) for k, x in nodes.items()}, names
        )
        order = argument_order(kind, hints, in_formula=True)
        places = [name for name in order if name not in nodes]
        while unnamed and _is_empty(unnamed[-1]):
            unnamed.pop()
        if len(unnamed) > len(places):
            fault = f"{call.value} takes at most {len(order)} argument(s)"
            raise FormulaError(f"{fault}{': ' * bool(order)}{', '.join(order)}.", call.position)
        return nodes | {k: x for k, x in zip(places, unnamed, strict=False) if not _is_empty(x)}

    def _hint(self, node: Node) -> Any:
        try:
            return (
                self.value(node)
                if node.height <= 2 and len(node.parts) < 99 and node.kind != ":"
                else 0
            )
        except FormulaError:
            return node.spelled()

    def _repeated(self, call: Node) -> list[Term]:
        """``For(~terms, name=values, ...)`` repeats terms, the last name varying fastest."""
        unnamed, named = call.arguments()
        if len(unnamed) != 1 or not named:
            raise FormulaError(
                "For takes a formula and values, as in For(~nodematch(a), a=c('x', 'y')).",
                call.position,
            )
        lists, terms = [as_list(self.value(node)) for node in named.values()], []
        size = sum(1 for _ in walk(unnamed[0]))
        for values in itertools.product(*lists):
            self._evaluate.spend(10 * (size + len(named)), call.position)
            terms += self.terms(
                _substituted(_right_side(unnamed[0]), dict(zip(named, values, strict=True)))
            )
        if not terms:
            raise FormulaError("For has no values.", call.position)
        return terms

    # The ways to read an argument, which a term's `_syntax` names.

    def value(self, node: Node) -> Any:
        node = node.bare
        if node.kind == "~" and len(node.parts) == 1:
            return self.attribute(node.parts[0])
        if node.kind == CALL and node.value == "I":
            return AsIs(self.value(node._replace(value="c")))
        if node.kind == CALL and node.value == "COLLAPSE_SMALLEST" and node.parts:
            inner = _right_side(node.parts[0])
            inner = inner._replace(kind=NAME) if inner.kind == TEXT else inner
            check_expression(whole := node._replace(parts=(inner, *node.parts[1:])))
            return Expression(whole.spelled(), name=str(self.attribute(inner)))
        if node.kind == LIST and any(part.kind in (LIST, "~") for part in node.parts):
            return [*map(self.value, node.parts)]
        found = self._evaluate(node)
        if isinstance(found, np.ndarray):
            return found.tolist()
        # Outside a matrix, NA is a name like any other.
        items = ["NA" if x is CONSTANTS["NA"] else x for x in as_list(found)]
        return items if isinstance(found, list) else items[0]

    def levels(self, node: Node) -> Any:
        return self._by_size(node.bare) or self.value(node)

    def _by_size(self, node: Node) -> BySize | None:
        if node.kind == "-" and len(node.parts) == 1:
            inner = self._by_size(node.parts[0].bare)
            return inner and -inner
        if node.kind not in (NAME, CALL) or node.value not in _BY_SIZE or len(node.parts) > 1:
            return None
        return dataclasses.replace(
            _BY_SIZE[node.value], n=self._evaluate(node.parts[0]) if node.parts else 1
        )

    def attribute(self, node: Node) -> Any:
        """Read what follows ``~``: a name, or an expression."""
        is_list = node.bare.kind == LIST or (node.bare.kind == CALL and node.bare.value == "c")
        if node.bare.kind in (NAME, TEXT, NUMBER) and node.bare.value not in ("TRUE", "FALSE"):
            return node.bare.value
        if is_list:
            return self._evaluate(node)
        check_expression(node)
        return Expression(node.spelled())

    def sides(self, node: Node) -> list[Any]:
        """Read one attribute, or one on each side of a ``~``."""
        return (
            [*map(self.attribute, node.bare.parts)] if node.bare.kind == "~" else [self.value(node)]
        )

    def values(self, node: Node) -> list[Any]:
        """Read one choice of levels, or one on each side of a ``~``."""
        return [*map(self.levels, node.bare.parts if node.bare.kind == "~" else [node])]

    def formula(self, node: Node) -> Term | TermSum:
        return _one(self.terms(_right_side(node)))

    def condition(self, node: Node) -> list[Any]:
        """Read a term, perhaps negated or compared with a number; or a word. Lastly spell it."""
        node = _right_side(node)
        if node.kind == TEXT:
            return [node.value, "!=", 0, node.value]
        if node.kind == "!":
            return [self.formula(node.parts[0]), "==", 0, node.spelled()]
        if node.kind in RELATIONS:
            return [
                self.formula(node.parts[0]),
                node.kind,
                self.value(node.parts[1]),
                node.spelled(),
            ]
        return [self.formula(node), "!=", 0, node.spelled()]

    def weighted(self, node: Node) -> list[Any]:
        """Read ``weights ~ terms``, or a list of them; return the terms, and the weights."""
        is_list = node.kind == LIST or (node.kind == CALL and node.value in ("list", "c"))
        parts = [part.bare for part in (node.parts if is_list else [node])]
        weights = [
            self.value(x.parts[0]) if x.kind == "~" and len(x.parts) == 2 else 1 for x in parts
        ]
        return [[*map(self.formula, parts)], weights][: 1 + any(x != 1 for x in weights)]

    def matrix(self, node: Node) -> Any:
        """Read the name of a covariate of pairs, in any of R's wrappers."""
        node = node.bare
        while node.kind == CALL and node.value in _AS_MATRIX and node.parts:
            if node.arguments()[1].get("attrname", Node(TEXT, "weight", 0)).value != "weight":
                raise FormulaError(
                    "Put that attribute of the ties in dyad_data, and name it here.", node.position
                )
            node = node.parts[0].bare
        return node.spelled() if node.kind in ("$", "@", INDEX) else self.value(node)


def _completed(given: str, names: list[str], call: Node) -> str:
    found = completed(given, names) or _OLDER_ARGUMENTS.get(given)
    if found not in names:
        fault = f"{call.value} has no argument {given!r}. {nearest(given, names)}"
        raise FormulaError(fault, call.position)
    return found


def _substituted(node: Node, values: dict[str, Any]) -> Node:
    if node.kind == NAME and node.value in values:
        value = values[node.value]
        leaf = Node(TEXT if isinstance(value, str) else NUMBER, value, node.position)
        is_negative = is_number(value) and value < 0
        return Node(BRACKETS, None, node.position, (leaf,)) if is_negative else leaf
    return node._replace(parts=tuple(_substituted(part, values) for part in node.parts))

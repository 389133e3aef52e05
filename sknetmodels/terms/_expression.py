"""Our own small interpreter: of constants, and of expressions of the nodes' attributes."""

from __future__ import annotations

import functools
import inspect
import keyword
from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd

from ._arguments import as_list, nearest
from ._functions import FUNCTIONS, INFIX, MAX_VALUES, PREFIX, polynomial_degree
from ._syntax import BRACKETS, CALL, LIST, NAME, NUMBER, TEXT, FormulaError, Node, parse

CONSTANTS = {"NULL": None, "None": None, "Inf": np.inf, "NA": np.nan}
CONSTANTS |= dict.fromkeys(["TRUE", "True", "T"], True) | dict.fromkeys(
    ["FALSE", "False", "F"], False
)
_MOST_STEPS = 500  # of an expression of attributes
_signature = functools.cache(inspect.signature)


def field_name(argument: str) -> str:
    """Spell one of R's arguments as Python can."""
    return argument.replace(".", "_") + "_" * (keyword.iskeyword(argument) or argument == "object")


def completed(given: str, names: list[str]) -> str | None:
    """Return the one argument that a name stands for, which R lets be cut short."""
    found = [given] if given in names else [name for name in names if name.startswith(given)]
    return found[0] if len(found) == 1 else None


class Interpreter:
    """``read`` gives the value of a name. All the lists that it makes share one limit."""

    def __init__(self, read: Callable[[str], Any]) -> None:
        self._read, self._n_values = read, 0

    def spend(self, n_values: int, position: int) -> None:
        self._n_values += n_values
        if self._n_values > 2 * MAX_VALUES:
            raise FormulaError(
                f"The formula holds more than {MAX_VALUES:,} values, or too many terms.", position
            )

    def __call__(self, node: Node, **more: Any) -> Any:
        if node.kind in (NUMBER, TEXT):
            return node.value
        if node.kind == NAME and not node.value:
            raise FormulaError("Syntax error: expected a value.", node.position)
        if node.kind == NAME:
            return self._read(node.value)
        if node.kind == BRACKETS:
            return self(node.parts[0])
        self.spend(0, node.position)
        function, operands = function_of(node), [*map(self, node.parts)]
        try:
            if node.kind in (CALL, LIST):
                value = _call(function, operands, node.names, more)
            else:
                value = (
                    function(*operands)
                    if len(operands) == 1
                    else functools.reduce(function, operands)
                )
        except (ValueError, TypeError, OverflowError) as error:
            raise FormulaError(f"In {node.spelled()[:60]}: {error}", node.position) from None
        n_values = sum(np.size(x) for x in (value, *operands) if isinstance(x, list | np.ndarray))
        self.spend(10 * len(operands) + n_values // 2, node.position)
        return value


def function_of(node: Node) -> Callable[..., Any]:
    if node.kind in (CALL, LIST):
        if (name := node.value or "c") not in FUNCTIONS:
            raise FormulaError(
                f"R's code is not evaluated, so {name}(...) cannot be used. Write out its value, "
                f"or add it as an attribute. {nearest(name, sorted(FUNCTIONS))}",
                node.position,
            )
        return FUNCTIONS[name]
    if (function := (PREFIX if len(node.parts) == 1 else INFIX).get(node.kind)) is None:
        raise FormulaError(
            f"R's code is not evaluated, so {node.kind!r} cannot be used here. Write out its "
            "value, or name the attribute, as in nodecov('age') or nodecov(~log(age)).",
            node.position,
        )
    return function


def _call(
    function: Callable[..., Any], operands: list[Any], names: Any, more: dict[str, Any]
) -> Any:
    """As in R, unnamed arguments fill the places that the named ones leave."""
    named = {field_name(k): x for k, x in zip(names, operands, strict=True) if k is not None}
    unnamed = [x for name, x in zip(names, operands, strict=True) if name is None]
    parameters = _signature(function).parameters.values()
    if any(x.kind == x.VAR_POSITIONAL for x in parameters):
        for name in named.keys() - {x.name for x in parameters if x.kind == x.KEYWORD_ONLY}:
            raise ValueError(f"It takes no named values, such as {name}.")
        return function(*unnamed, **named)
    known = [x.name for x in parameters]
    named = {completed(name, known) or name: x for name, x in named.items()}
    places = [x.name for x in parameters if x.name not in named and x.kind != x.KEYWORD_ONLY]
    if len(unnamed) > len(places) or "column" in named:
        raise ValueError("It has too many arguments.")
    keywords = dict(zip(places, unnamed, strict=False)) | named | more
    _signature(function).bind(**keywords)
    return function(**keywords)


def walk(node: Node) -> Iterator[Node]:
    yield node
    for part in node.parts:
        yield from walk(part)


def check_expression(tree: Node) -> None:
    nodes = [node for node in walk(tree) if node.kind not in (NUMBER, TEXT, BRACKETS)]
    if len(nodes) > _MOST_STEPS:
        raise FormulaError(f"An expression holds at most {_MOST_STEPS} steps.", tree.position)
    for node in nodes:
        if node.kind != NAME:
            function_of(node)


@dataclass(frozen=True, repr=False)
class Expression:
    """An expression of the nodes' attributes, which a formula writes after ``~``.

    It stands wherever an attribute's name may. What it learns, such as a mean, is of the fitted
    nodes. The manual's page on terms lists its functions.

    Parameters
    ----------
    text : str
        In R's syntax.
    name : str, optional
        For coefficients. By default the text, without spaces.
    column : int, optional
        Of a polynomial, from 1.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> elder = terms.nodeifactor(terms.Expression("age > median(age)"))
    >>> terms.statistics(datasets.load_krackhardt(), elder).to_dict()
    {'nodeifactor.age>median(age).TRUE': 87.0}
    """

    text: str
    _: KW_ONLY
    name: str | None = None
    column: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.text, str):
            raise TypeError(f"An Expression is text such as 'log(age)', not {self.text!r}.")
        _tree(self.text)

    def __str__(self) -> str:
        return _tree(self.text).spelled() if self.name is None else self.name

    def __repr__(self) -> str:
        return f"~{_tree(self.text).spelled()}"

    def _attributes(self) -> list[str]:
        """Return the names that it may read."""
        return [node.value for node in walk(_tree(self.text)) if node.kind == NAME]

    def _columns(self) -> list[Expression]:
        """Return one expression for each of its columns."""
        tree = _tree(self.text).bare
        if tree.kind == CALL and tree.value == "cbind":
            parts = [
                Expression(x.spelled(), name=k) for k, x in zip(tree.names, tree.parts, strict=True)
            ]
            return [column for part in parts for column in part._columns()]
        if tree.kind == CALL and tree.value == "poly" and self.column is None:
            unnamed, named = tree.arguments()
            degree = named.get("degree", unnamed[1] if len(unnamed) > 1 else None)
            count = polynomial_degree(1 if degree is None else Interpreter(CONSTANTS.get)(degree))
            return [
                Expression(self.text, name=f"{self}.{k}", column=k) for k in range(1, count + 1)
            ]
        return [self]

    def _evaluate(self, nodes: pd.DataFrame, fitted: pd.DataFrame) -> pd.Series:
        """Return its value at some ``nodes``, having learnt from the ``fitted``."""
        is_fitted = np.repeat([True, False], [len(fitted), len(nodes)])

        def read(name: str) -> Any:
            if name in fitted.columns:
                return appended(fitted[[name]], nodes.filter([name]))[name].set_axis(is_fitted)
            if name in CONSTANTS or name == "pi":
                return CONSTANTS.get(name, np.pi)
            raise ValueError(f"The network has no node attribute {name!r}. {nearest(name, fitted)}")

        try:
            found = Interpreter(read)(
                _tree(self.text).bare, **({"column": self.column} if self.column else {})
            )
        except FormulaError as error:
            raise error.in_text(self.text) from None
        if isinstance(found, list | np.ndarray):
            raise ValueError(f"{self!r} must give one value for each node.")
        values = found.iloc[len(fitted) :].array if isinstance(found, pd.Series) else found
        return pd.Series(values, nodes.index, name=self)


def appended(fitted: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    """Stack two tables of nodes. The fitted categories keep their order, and new ones follow."""
    table = pd.concat([fitted, others])
    for name, column in fitted.items():
        if isinstance(column.dtype, pd.CategoricalDtype):
            values = table[name].astype(object)
            levels = list(dict.fromkeys([*column.cat.categories, *values.dropna()]))
            table[name] = pd.Categorical(
                values, pd.Index(levels, tupleize_cols=False), column.cat.ordered
            )
    return table


def columns_of(attribute: Any) -> list[Any]:
    """Return the attributes in a list of them, with a place for each column of an expression."""
    return [
        x
        for own in as_list(attribute)
        for x in (own._columns() if isinstance(own, Expression) else [own])
    ]


@functools.lru_cache(maxsize=256)
def _tree(text: str) -> Node:
    try:
        tree = parse(text)
        tree = tree.parts[0] if tree.kind == "~" and len(tree.parts) == 1 else tree
        check_expression(tree)
    except FormulaError as error:
        raise error.in_text(text) from None
    return tree

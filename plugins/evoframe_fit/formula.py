"""Arithmetic formulas. They are parsed into a tree of NumPy calls, and never run as code."""

import ast
import functools
import importlib
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

import evoframe as ef

MAX_LENGTH = 10_000
MAX_DEPTH = 200
CONSTANTS = {"pi": np.pi, "e": np.e}

_Term = Callable[[Mapping[str, Any]], Any]
_TOKEN = re.compile(
    r"(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|`([^`]+)`|([^\W\d]\w*)|(\*\*|[<>]=?|[-+*/^(),\s])|(.)"
)
_OPERATORS: dict[type, Any] = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide,
    ast.Pow: np.power, ast.USub: np.negative, ast.UAdd: np.positive,
    ast.Lt: np.less, ast.LtE: np.less_equal, ast.Gt: np.greater, ast.GtE: np.greater_equal,
}  # fmt: skip


def _special(name: str, x: Any) -> Any:
    return getattr(importlib.import_module("scipy.special"), name)(x)


_FUNCTIONS: dict[str, tuple[Any, int]] = {  # each with its number of arguments
    **{name: (getattr(np, name), 1) for name in (
        "exp", "log", "log10", "log2", "sqrt", "abs", "sin", "cos", "tan", "sinh", "cosh", "tanh",
        "arcsin", "arccos", "arctan", "expm1", "log1p", "sign")},
    **{name: (functools.partial(_special, name), 1) for name in ("erf", "erfc", "exp1", "gamma")},
    "ln": (np.log, 1), "min": (np.minimum, 2), "max": (np.maximum, 2), "where": (np.where, 3),
}  # fmt: skip


class Formula:
    """A parsed formula: `names` lists its free names, and calling it with their values computes it."""

    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise ef.InputError(f"the formula is longer than the limit of {MAX_LENGTH} characters")
        self.text = text
        self.names: list[str] = []
        self._words: list[str] = []
        try:
            tree = ast.parse(_TOKEN.sub(self._translate, text).strip(), mode="eval")
        except (RecursionError, MemoryError):
            raise ef.InputError(f"the formula nests more than {MAX_DEPTH} levels deep") from None
        except SyntaxError as error:
            raise ef.InputError(f"the formula is not arithmetic: {error.msg}") from None
        self._root = self._term(tree.body, 0)

    def __call__(self, values: Mapping[str, Any]) -> Any:
        with np.errstate(all="ignore"):
            return self._root(values)

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return Formula, (self.text,)

    def _translate(self, token: re.Match[str]) -> str:
        """Replace each name, so that `lambda` or a name in backticks is one like any other."""
        digits, _, quoted, word, operator, other = token.groups()
        if other:
            raise ef.InputError(f'"{other}" at position {token.start() + 1} is not arithmetic')
        if digits:
            return f" {min(float(token[0]), 1e308)!r} "
        if operator:
            return {"^": "**"}.get(operator, operator.strip() or " ")
        self._words.append(quoted or word)
        return f" _{len(self._words) - 1} "

    def _term(self, node: ast.expr, depth: int) -> _Term:
        if depth > MAX_DEPTH:
            raise ef.InputError(f"the formula nests more than {MAX_DEPTH} levels deep")
        match node:
            case ast.Constant(value=float(number)):
                return lambda _: number
            case ast.Name(id=word):
                name = self._words[int(word[1:])]
                self.names += [] if name in self.names else [name]
                return lambda values: values[name]
            case ast.UnaryOp(op=operator, operand=operand):
                function, operands = _OPERATORS[type(operator)], [operand]
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                function, operands = _OPERATORS[type(op)], [left, right]
            case ast.Compare(left, [comparison], [right]):
                compare = _OPERATORS[type(comparison)]
                function, operands = lambda a, b: 1.0 * compare(a, b), [left, right]
            case ast.Call(ast.Name(id=word), operands, []):
                name = self._words[int(word[1:])]
                if name not in _FUNCTIONS:
                    raise ef.InputError(ef.unknown("function", name, _FUNCTIONS))
                function, count = _FUNCTIONS[name]
                if len(operands) != count:
                    raise ef.InputError(f"{name} takes {count} arguments, not {len(operands)}")
            case _:
                raise ef.InputError("the formula is not arithmetic: check its operators and commas")
        terms = [self._term(each, depth + 1) for each in operands]
        return lambda values: function(*[term(values) for term in terms])

"""A typed formula as a tree of the few things that it may hold. Nothing in it is ever run."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from difflib import get_close_matches
from typing import Any, NamedTuple, NoReturn

from ..core.errors import InputError

LONGEST = 400
DEEPEST = 20
# Each of these prepares and transforms a grid.
MOST_OPERATORS = 12

GRIDS = ("f", "fx", "fy", "fz", "fxx", "fxy", "fxz", "fyy", "fyz", "fzz", "H", "A")
OPERATORS = ("dx", "dy", "dz", "grad")
ONE_ARGUMENT = (
    "sqrt", "abs", "sign", "exp", "ln", "log10", "erf",
    "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "atanh",
)  # fmt: skip
TWO_ARGUMENTS = ("atan2", "hypot", "min", "max")

_ARGUMENTS = {
    **dict.fromkeys((*GRIDS, "s", "pi"), 0),
    **dict.fromkeys((*OPERATORS, *ONE_ARGUMENT), 1),
    **dict.fromkeys(TWO_ARGUMENTS, 2),
}
_SPELLINGS = {
    **{name.lower(): name for name in _ARGUMENTS},
    **{f"arc{name[1:]}": name for name in _ARGUMENTS if name[1:4] in ("sin", "cos", "tan")},
    **{"fyx": "fxy", "fzx": "fxz", "fzy": "fyz", "cell": "s", "log": "ln"},
    # As they come when pasted from a paper.
    **{"√": "sqrt", "π": "pi", "**": "^", "−": "-", "–": "-", "×": "*", "·": "*", "÷": "/"},
}
_POWERS = {"²": 2.0, "³": 3.0}
_TOKEN = re.compile(
    r"(?P<number>([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+−]?[0-9]+)?)|[A-Za-z_][A-Za-z0-9_]*|\*\*|\S"
)


class Node(NamedTuple):
    """`name` is a sign, a function, a variable, or "number" for the `value`."""

    name: str
    arguments: tuple[Any, ...] = ()
    value: float = 0.0

    def walk(self) -> Iterator[Node]:
        """Every part, the inner ones first."""
        for argument in self.arguments:
            yield from argument.walk()
        yield self


def parse_formula(text: str) -> Node:
    if len(text) > LONGEST:
        raise InputError(
            f"The formula has {len(text):,} characters, and at most {LONGEST} are allowed. Shorten "
            "it, or compute it in steps."
        )
    tree = _Parser(text).whole()
    parts = set(tree.walk())
    if not any(part.name in GRIDS for part in parts):
        raise InputError(f"The formula does not use the field. Use any of {', '.join(GRIDS)}.")
    if sum(part.name in OPERATORS for part in parts) > MOST_OPERATORS:
        raise InputError(
            f"The formula takes more than {MOST_OPERATORS} derivatives with dx, dy, dz and grad. "
            "Simplify it, or compute it in steps."
        )
    return tree


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = list(_TOKEN.finditer(text))
        self._at = self._depth = 0

    def whole(self) -> Node:
        tree = self._sum()
        if self._next == ")":
            self._fail("this bracket closes none. Remove it, or add its '('")
        if self._next:
            self._unexpected()
        return tree

    @property
    def _next(self) -> str:
        """The next token in its usual spelling, or "" at the end."""
        word = self._tokens[self._at][0] if self._at < len(self._tokens) else ""
        return _SPELLINGS.get(word.lower(), word)

    def _take(self, *words: str) -> str:
        word = self._next if self._next in words else ""
        self._at += bool(word)
        return word

    def _sum(self) -> Node:
        tree = self._product()
        while sign := self._take("+", "-"):
            tree = Node(sign, (tree, self._product()))
        return tree

    def _product(self) -> Node:
        tree = self._factor()
        while sign := self._take("*", "/"):
            tree = Node(sign, (tree, self._factor()))
        return tree

    def _factor(self) -> Node:
        """A power binds tighter than a sign, and from the right: −a^b^c is −(a^(b^c))."""
        self._depth += 1
        if self._depth > DEEPEST:
            self._fail(f"it is nested more than {DEEPEST} deep. Simplify it")
        if sign := self._take("+", "-"):
            tree = self._factor() if sign == "+" else Node("negative", (self._factor(),))
        else:
            tree = self._value()
            if power := self._take(*_POWERS):
                tree = Node("^", (tree, Node("number", value=_POWERS[power])))
            elif self._take("^"):
                tree = Node("^", (tree, self._factor()))
        self._depth -= 1
        return tree

    def _value(self) -> Node:
        start, word = self._at, self._next
        if word and self._tokens[start]["number"]:
            number = float(word.replace("−", "-"))
            if not math.isfinite(number):
                self._fail("this number is too large. Correct it")
            self._at += 1
            return Node("number", value=number)
        if self._take("("):
            tree = self._sum()
            self._close(start)
            return tree
        if not self._take(*_ARGUMENTS):
            if word in ("", *"+-*/^),"):
                self._fail("a value is missing. Put a number, a name or a bracket here")
            self._unexpected()
        return self._call(word, start) if _ARGUMENTS[word] else Node(word)

    def _call(self, name: str, start: int) -> Node:
        if not self._take("("):
            self._fail(f"{name} is a function. Put its argument in brackets: {name}(…)", start)
        arguments = [self._sum()]
        while self._take(","):
            arguments.append(self._sum())
        self._close(start + 1)
        if len(arguments) != _ARGUMENTS[name]:
            wanted = "one argument" if _ARGUMENTS[name] == 1 else "two arguments"
            self._fail(
                f"{name} takes {wanted}, not {len(arguments)}. A comma separates arguments, and a "
                "point marks decimals",
                start,
            )
        return Node(name, tuple(arguments))

    def _close(self, opening: int) -> None:
        if not self._next:
            self._fail("this bracket is never closed. Add its ')'", opening)
        if not self._take(")"):
            self._unexpected()

    def _unexpected(self) -> NoReturn:
        word = self._next
        if word in _ARGUMENTS or word == "(" or self._tokens[self._at]["number"]:
            self._fail("an operator is missing. Write * for a product")
        if word == ",":
            self._fail("a comma does not belong here. Write decimals with a point")
        if not word.isidentifier():
            self._fail(
                f"'{word}' is not allowed here. Use + - * / ^ and round brackets, and abs(…)"
            )
        near = get_close_matches(word.lower(), _SPELLINGS, 1)
        guess = f"Did you mean {_SPELLINGS[near[0]]}? " if near else ""
        self._fail(f"'{word}' is unknown. {guess}Choose from: {', '.join(_ARGUMENTS)}")

    def _fail(self, problem: str, token: int | None = None) -> NoReturn:
        token = self._at if token is None else token
        place = self._tokens[token].start() if token < len(self._tokens) else len(self._text)
        marked = f"{self._text[max(0, place - 40) : place]}▶{self._text[place : place + 40]}"
        raise InputError(f"In the formula, at character {place + 1} ('{marked}'), {problem}.")

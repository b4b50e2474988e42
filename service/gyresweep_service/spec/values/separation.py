"""Separate the variables of a formula: write it as a sum of products, each of a factor in space and one in time."""

import ast
import functools

from gyresweep_service.spec.values.formula import parse

Product = tuple[str, str]  # the factor that depends on position, and the one that depends on time

_MAX_PRODUCTS, _MAX_CHARACTERS = 80, 20_000
_ONE = "1"


class _InseparableError(Exception):
    """The formula cannot be separated, or the result would be too long."""


@functools.lru_cache(maxsize=256)
def separate(text: str, positions: frozenset[str]) -> tuple[Product, ...] | None:
    """Return the products whose sum is the formula, or None if none are found. `positions` are the names of space."""
    try:
        products = _Separator(positions).separate(ast.parse(" ".join(text.split()), mode="eval").body)
        for product in products:
            parse(product[0]), parse(product[1])  # a factor may have grown too deep to be a formula
    except (_InseparableError, ValueError, RecursionError):
        return None
    return tuple(products)


class _Separator:
    """The rules that separate each kind of expression."""

    def __init__(self, positions: frozenset[str]) -> None:
        self._positions = positions

    def separate(self, node: ast.expr) -> list[Product]:
        names = {part.id for part in ast.walk(node) if isinstance(part, ast.Name)}
        if not names & self._positions:
            return [(_ONE, ast.unparse(node))]
        if "t" not in names:
            return [(ast.unparse(node), _ONE)]
        return _collect_terms(self._separate_mixed(node))

    def _separate_mixed(self, node: ast.expr) -> list[Product]:
        """Separate an expression that depends on both position and time."""
        match node:
            case ast.UnaryOp(op=ast.UAdd()):
                return self.separate(node.operand)
            case ast.UnaryOp(op=ast.USub()):
                return _negated(self.separate(node.operand))
            case ast.BinOp(op=ast.Add()):
                return self.separate(node.left) + self.separate(node.right)
            case ast.BinOp(op=ast.Sub()):
                return self.separate(node.left) + _negated(self.separate(node.right))
            case ast.BinOp(op=ast.Mult()):
                return _multiplied(self.separate(node.left), self.separate(node.right))
            case ast.BinOp(op=ast.Div()) if len(denominator := self.separate(node.right)) == 1:
                return _multiplied(self.separate(node.left), denominator, "/")
            case ast.BinOp(op=ast.Pow(), right=ast.Constant(value=int(power))) if power in (2, 3):
                return functools.reduce(_multiplied, [self.separate(node.left)] * power)
            case ast.Call(func=ast.Name(id="abs"), args=[inner]) if len(parts := self.separate(inner)) == 1:
                return [(f"abs({parts[0][0]})", f"abs({parts[0][1]})")]
            case ast.Call(func=ast.Name(id="sin" | "cos" as name), args=[angle]):
                return self._separate_wave(name, angle)
            case ast.Call(func=ast.Name(id="where"), args=[condition, then, otherwise]):
                return self._separate_where(condition, self.separate(then), self.separate(otherwise))
        raise _InseparableError

    def _separate_wave(self, name: str, angle: ast.expr) -> list[Product]:
        """Separate sin(a + b) or cos(a + b) by the angle-sum identities, where a depends on position and b on time."""
        of_place, of_time = [], []
        for place, time in self.separate(angle):
            if not _varies_in_time(time):
                of_place.append(_joined(place, "*", time))
            elif self._positions.isdisjoint(parse(place).names):
                of_time.append(_joined(place, "*", time))
            else:
                raise _InseparableError
        a, b = (" + ".join(f"({part})" for part in parts) or "0" for parts in (of_place, of_time))
        if name == "sin":
            return [(f"sin({a})", f"cos({b})"), (f"cos({a})", f"sin({b})")]
        return [(f"cos({a})", f"cos({b})"), (f"-sin({a})", f"sin({b})")]

    def _separate_where(self, condition: ast.expr, then: list[Product], otherwise: list[Product]) -> list[Product]:
        """Separate `where(condition, a, b)`, if the condition depends only on position or only on time."""
        test = ast.unparse(condition)
        forms = [(f"where({test}, {{}}, 0)", then), (f"where({test}, 0, {{}})", otherwise)]
        if not _varies_in_time(test):
            return [(form.format(place), time) for form, parts in forms for place, time in parts]
        if self._positions.isdisjoint(parse(test).names):
            return [(place, form.format(time)) for form, parts in forms for place, time in parts]
        raise _InseparableError


def _varies_in_time(text: str) -> bool:
    return "t" in parse(text).names


def _joined(left: str, operator: str, right: str) -> str:
    """Return the text of a product or a quotient, without factors of 1."""
    if right == _ONE:
        return left
    return right if (left, operator) == (_ONE, "*") else f"({left}) {operator} ({right})"


def _negated(products: list[Product]) -> list[Product]:
    return [(f"-({place})", time) for place, time in products]


def _multiplied(left: list[Product], right: list[Product], operator: str = "*") -> list[Product]:
    return _collect_terms([(_joined(a, operator, c), _joined(b, operator, d)) for a, b in left for c, d in right])


def _collect_terms(products: list[Product]) -> list[Product]:
    """Add up the products that share a factor. Constant factors are moved into the factor of position."""
    by_time: dict[str, list[str]] = {}
    for place, time in products:
        if _varies_in_time(time):
            by_time.setdefault(time, []).append(place)
        else:
            by_time.setdefault(_ONE, []).append(_joined(place, "*", time))
    by_place: dict[str, list[str]] = {}
    for time, places in by_time.items():
        by_place.setdefault(_sum(places), []).append(time)
    gathered = [(place, _sum(times)) for place, times in by_place.items()]
    if len(gathered) > _MAX_PRODUCTS or sum(len(place) + len(time) for place, time in gathered) > _MAX_CHARACTERS:
        raise _InseparableError
    return gathered


def _sum(parts: list[str]) -> str:
    return parts[0] if len(parts) == 1 else " + ".join(f"({part})" for part in parts)

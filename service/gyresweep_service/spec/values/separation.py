"""Write a formula of position and time as a sum of products, each of a formula of position and one of time."""

import ast
import functools

from gyresweep_service.spec.values.formula import parse

Product = tuple[str, str]  # of position, of time

_MOST_PRODUCTS, _MOST_CHARACTERS = 80, 20_000
_ONE = "1"


class _InseparableError(Exception):
    pass


@functools.lru_cache(maxsize=256)
def separate(text: str, positions: frozenset[str]) -> tuple[Product, ...] | None:
    """None if no such sum is found. `positions` are the names that vary from place to place."""
    try:
        products = _Separator(positions).of(ast.parse(" ".join(text.split()), mode="eval").body)
        for product in products:
            parse(product[0]), parse(product[1])
    except (_InseparableError, ValueError, RecursionError):
        return None
    return tuple(products)


class _Separator:
    def __init__(self, positions: frozenset[str]) -> None:
        self._positions = positions

    def of(self, node: ast.expr) -> list[Product]:
        names = {part.id for part in ast.walk(node) if isinstance(part, ast.Name)}
        if not names & self._positions:
            return [(_ONE, ast.unparse(node))]
        if "t" not in names:
            return [(ast.unparse(node), _ONE)]
        return _gathered(self._of_mixed(node))

    def _of_mixed(self, node: ast.expr) -> list[Product]:
        match node:
            case ast.UnaryOp(op=ast.UAdd()):
                return self.of(node.operand)
            case ast.UnaryOp(op=ast.USub()):
                return _negated(self.of(node.operand))
            case ast.BinOp(op=ast.Add()):
                return self.of(node.left) + self.of(node.right)
            case ast.BinOp(op=ast.Sub()):
                return self.of(node.left) + _negated(self.of(node.right))
            case ast.BinOp(op=ast.Mult()):
                return _multiplied(self.of(node.left), self.of(node.right))
            case ast.BinOp(op=ast.Div()) if len(below := self.of(node.right)) == 1:
                return _multiplied(self.of(node.left), below, "/")
            case ast.BinOp(op=ast.Pow(), right=ast.Constant(value=int(power))) if power in (2, 3):
                return functools.reduce(_multiplied, [self.of(node.left)] * power)
            case ast.Call(func=ast.Name(id="abs"), args=[inner]) if len(parts := self.of(inner)) == 1:
                return [(f"abs({parts[0][0]})", f"abs({parts[0][1]})")]
            case ast.Call(func=ast.Name(id="sin" | "cos" as name), args=[angle]):
                return self._of_wave(name, angle)
            case ast.Call(func=ast.Name(id="where"), args=[condition, then, otherwise]):
                return self._of_choice(condition, self.of(then), self.of(otherwise))
        raise _InseparableError

    def _of_wave(self, name: str, angle: ast.expr) -> list[Product]:
        of_place, of_time = [], []
        for place, time in self.of(angle):
            if not self._varies_in_time(time):
                of_place.append(_joined(place, "*", time))
            elif self._positions.isdisjoint(parse(place).names):
                of_time.append(_joined(place, "*", time))
            else:
                raise _InseparableError
        a, b = (" + ".join(f"({part})" for part in parts) or "0" for parts in (of_place, of_time))
        if name == "sin":
            return [(f"sin({a})", f"cos({b})"), (f"cos({a})", f"sin({b})")]
        return [(f"cos({a})", f"cos({b})"), (f"-sin({a})", f"sin({b})")]

    def _of_choice(self, condition: ast.expr, then: list[Product], otherwise: list[Product]) -> list[Product]:
        test = ast.unparse(condition)
        forms = [(f"where({test}, {{}}, 0)", then), (f"where({test}, 0, {{}})", otherwise)]
        if not self._varies_in_time(test):
            return [(form.format(place), time) for form, parts in forms for place, time in parts]
        if self._positions.isdisjoint(parse(test).names):
            return [(place, form.format(time)) for form, parts in forms for place, time in parts]
        raise _InseparableError

    @staticmethod
    def _varies_in_time(text: str) -> bool:
        return "t" in parse(text).names


def _joined(left: str, operator: str, right: str) -> str:
    return left if right == _ONE else right if (left, operator) == (_ONE, "*") else f"({left}) {operator} ({right})"


def _negated(products: list[Product]) -> list[Product]:
    return [(f"-({place})", time) for place, time in products]


def _multiplied(left: list[Product], right: list[Product], operator: str = "*") -> list[Product]:
    return _gathered([(_joined(a, operator, c), _joined(b, operator, d)) for a, b in left for c, d in right])


def _gathered(products: list[Product]) -> list[Product]:
    """With those added up that share a factor. What does not vary in time is all in the factor of position."""
    by_time: dict[str, list[str]] = {}
    for place, time in products:
        is_constant = "t" not in parse(time).names
        by_time.setdefault(_ONE if is_constant else time, []).append(
            _joined(place, "*", time) if is_constant else place
        )
    by_place: dict[str, list[str]] = {}
    for time, places in by_time.items():
        by_place.setdefault(_sum(places), []).append(time)
    gathered = [(place, _sum(times)) for place, times in by_place.items()]
    if len(gathered) > _MOST_PRODUCTS or sum(len(place) + len(time) for place, time in gathered) > _MOST_CHARACTERS:
        raise _InseparableError
    return gathered


def _sum(parts: list[str]) -> str:
    return parts[0] if len(parts) == 1 else " + ".join(f"({part})" for part in parts)

"""Read a spec in YAML, JSON or TOML into plain data, within the limits."""

import datetime
import json
import math
import re
import tomllib
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from ruamel.yaml import YAML
from ruamel.yaml.constructor import DuplicateKeyError
from ruamel.yaml.error import YAMLError

from gyresweep_service.errors import SpecError, TooLargeError, shorten
from gyresweep_service.limits import Limits
from gyresweep_service.spec.text import decode, without_paste_marks

_TOML_START = re.compile(r"""\s*(\[+\s*[\w."' -]+\]+\s*(#.*)?$|[\w."'-]+\s*=)""")


def too_large(limits: Limits) -> TooLargeError:
    """Return the error for a spec that has too many bytes."""
    return TooLargeError.at("", f"the spec has too many bytes: {limits.describe('spec_bytes')}")


def read_file(path: Path, limits: Limits) -> bytes:
    """Read a spec's file, up to one byte more than the limit, so that `read_spec` can refuse a larger one."""
    try:
        with path.open("rb") as file:
            return file.read(limits.spec_bytes + 1)
    except OSError as error:
        raise SpecError.at("", f"cannot read {path}: {error.strerror}") from None


def read_spec(source: bytes | Mapping[str, Any], limits: Limits) -> dict[str, Any]:
    """Return a spec as JSON-like data. The format is detected from the text, as curl sends no useful content type."""
    data = source if isinstance(source, Mapping) else _parse(source, limits)
    if not isinstance(data, Mapping):
        found = "empty" if data is None else shorten(data)
        raise SpecError.at("", f"a spec is a mapping with the key 'model', but this one is {found}")
    plain: dict[str, Any] = _PlainCopier(limits).copy(data, "", 0)
    return plain


def _parse(data: bytes, limits: Limits) -> Any:
    if len(data) > limits.spec_bytes:
        raise too_large(limits)
    try:
        text = without_paste_marks(decode(data))
    except ValueError as error:
        raise SpecError.at("", str(error)) from None
    first = next((line for line in text.split("\n") if line.strip() and not line.lstrip().startswith("#")), "")
    try:
        if _TOML_START.match(first):
            return _parse_toml(text)
        if first.lstrip().startswith(("{", "//", "/*")):
            return _parse_json_or_yaml(text, limits)
        return _parse_yaml(text, limits)
    except RecursionError:
        raise _too_deep("", limits) from None


def _too_deep(path: str, limits: Limits) -> SpecError:
    return SpecError.at(path, f"the spec is nested too deeply: {limits.describe('nesting')}")


def _parse_toml(text: str) -> Any:
    try:
        spec = tomllib.loads(text)
    except ValueError as error:
        raise SpecError.at("", f"not valid TOML: {error}. Text such as 1200 km needs quotes") from None
    model, cases = spec.get("model"), spec.get("cases")
    if isinstance(model, dict) and isinstance(cases, dict):
        for name, case in cases.items():
            _refuse_ambiguous_tables(name, case, model)
    return spec


def _refuse_ambiguous_tables(name: str, case: Any, model: dict[str, Any]) -> None:
    """Refuse a table in a case that would silently drop keys of the model.

    TOML reads `coriolis.f0 = 0` as the whole table `coriolis`, which would drop `beta`.
    """
    for section, table in case.items() if isinstance(case, dict) else ():
        if isinstance(table, dict) and table and "type" not in table and isinstance(model.get(section), dict):
            dropped = [key for key in model[section] if key not in table]
            if dropped:
                raise SpecError.at(
                    f"cases.{name}.{section}",
                    f"would replace all of {section} and drop {', '.join(dropped)}. To change one key, quote its "
                    f'path, as in "{section}.{next(iter(table))}" = ...; to replace the table, give every key',
                )


def _parse_json_or_yaml(text: str, limits: Limits) -> Any:
    """Parse text that starts with a brace. It may be JSON, or YAML in flow style."""
    try:
        return json.loads(text, object_pairs_hook=_without_duplicates)
    except SpecError:
        raise
    except ValueError as json_error:
        if isinstance(json_error, json.JSONDecodeError) and text.startswith(("//", "/*"), json_error.pos):
            complaint = f"line {json_error.lineno} has a comment, which JSON does not allow; remove it"
            raise SpecError.at("", complaint) from None
        try:
            return _parse_yaml(text, limits)
        except SpecError:
            if re.match(r'\s*\{\s*"', text):
                raise SpecError.at("", f"not valid JSON: {json_error}") from None
            raise


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise SpecError.at(key[:60], "this key appears twice; keep one")
        mapping[key] = value
    return mapping


def _parse_yaml(text: str, limits: Limits) -> Any:
    # The scanner slows down badly on deep brackets, so those are refused before it starts.
    depth = 0
    for bracket in re.findall(r"[][{}]", text):
        depth = depth + 1 if bracket in "[{" else max(0, depth - 1)
        if depth > 4 * limits.nesting:
            raise _too_deep("", limits)
    try:
        with warnings.catch_warnings(action="ignore"):
            yaml = YAML(typ="safe", pure=True)
            document = yaml.compose(text)
            _count_nodes(document, limits, {}, 0)
            return None if document is None else yaml.constructor.construct_document(document)
    except (SpecError, RecursionError):
        raise
    except YAMLError as error:
        raise SpecError.at("", _describe_yaml_error(error, text)) from None
    except Exception as error:  # tags such as `!!int x` make the library raise all manner of things
        raise SpecError.at("", f"not valid YAML: {shorten(str(error), 200)}") from None


def _count_nodes(node: Any, limits: Limits, known: dict[int, int], depth: int) -> int:
    """Return the size that a YAML node would have with its aliases expanded, without expanding them."""
    if depth > 2 * limits.nesting:
        raise _too_deep("", limits)
    if id(node) not in known:
        children = node if isinstance(node, tuple) else getattr(node, "value", ())  # a tuple is a key and value
        children = () if isinstance(children, str) else children
        known[id(node)] = 1 + sum(_count_nodes(child, limits, known, depth + 1) for child in children)
    if known[id(node)] > limits.spec_values:
        raise _too_many_values(limits)
    return known[id(node)]


def _too_many_values(limits: Limits) -> SpecError:
    return SpecError.at("", f"the spec has too many values, YAML aliases included: {limits.describe('spec_values')}")


def _describe_yaml_error(error: YAMLError, text: str) -> str:
    """Return a message with the position of the error, and advice for the usual mistakes."""
    mark = getattr(error, "problem_mark", None)
    if mark is None:
        return f"not valid YAML: {' '.join(str(error).split())[:200]}"
    problem = str(getattr(error, "problem", ""))[:200]
    if isinstance(error, DuplicateKeyError):
        problem = problem.partition(" with value")[0] + "; keep one"
    elif "\t" in "".join(text.split("\n")[mark.line : mark.line + 1]):
        problem += "; indent with spaces, not tabs"
    elif "\n" not in text.strip() and text.count(":") > 1:
        problem += "; if the line ends were lost on the way, use curl --data-binary, not -d"
    return f"not valid YAML at line {mark.line + 1}, column {mark.column + 1}: {problem}"


class _PlainCopier:
    """A copier of data that counts it against the limits.

    The copy holds only dicts with text keys, lists, text, finite numbers, booleans and None.
    """

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._values = 0
        self._characters = 0

    def copy(self, value: Any, path: str, depth: int) -> Any:
        self._values += 1
        if depth > self._limits.nesting:
            raise _too_deep(path, self._limits)
        if self._values > self._limits.spec_values:
            raise _too_many_values(self._limits)
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, Mapping):
            keys = [self._text(str(key).strip(), path) for key in value]
            pairs = zip(keys, value.values(), strict=True)
            return _without_duplicates(
                [(key, self.copy(item, f"{path}.{key[:60]}".lstrip("."), depth + 1)) for key, item in pairs]
            )
        if isinstance(value, list | tuple | range):
            return [self.copy(item, f"{path}.{n}", depth + 1) for n, item in enumerate(value)]
        if isinstance(value, str | datetime.date | datetime.time | Path):
            return self._text(str(value), path)
        if isinstance(value, int | float) and (abs(value) > 1e300 or math.isnan(value)):
            raise SpecError.at(path, "must be a finite number")
        if value is None or isinstance(value, int | float):
            return value
        raise SpecError.at(path, f"a {type(value).__name__} has no place in a spec; use text, a number or a list")

    def _text(self, text: str, path: str) -> str:
        self._characters += len(text)
        if self._characters > 2 * self._limits.spec_bytes:
            raise too_large(self._limits)
        if re.search("[\ud800-\udfff\0]", text):
            raise SpecError.at(path, "holds a null character or half of a surrogate pair; remove it")
        return text

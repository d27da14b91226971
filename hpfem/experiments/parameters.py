"""The notebooks' parameters: read as people type them, and checked in one place.

papermill hands over ``1e-4`` and ``[1e-2, 1e-4]`` as strings, so every value may be one.
"""

import json
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from ..base import checks
from ..marking import ROUGHEST
from ..mesh import MAX_DEGREE

Check = Callable[[str, Any], Any]
# The largest first mesh of a notebook, which keeps every step of several runs.
MAX_ELEMENTS = 10_000


def _number(check: Callable[..., Any], *limits: Any, **options: Any) -> Check:
    def convert(name: str, value: Any) -> Any:
        if isinstance(value, str):
            try:
                value = float(value.replace("\N{MINUS SIGN}", "-"))
            except ValueError:
                hint = " with a decimal point" if re.fullmatch(r"\s*\d+,\d+\s*", value) else ""
                raise ValueError(f"{name} must be a number{hint}, got {value!r}") from None
            value = int(value) if value.is_integer() and abs(value) < 2**53 else value
        return check(name, value, *limits, **options)

    return convert


def _list_of(check: Check) -> Check:
    def convert(name: str, value: Any) -> list[Any]:
        if isinstance(value, str):
            if re.search(r"(?<![\w.+-])\d+,\d+[eE]|(?<![\w.+-])0,\d", value):
                raise ValueError(
                    f"{name} needs decimal points, or a space after each comma: {value!r}"
                )
            value = [item.strip("'\"") for item in re.findall(r"[^\s,;\[\]()]+", value)]
        items = list(value) if isinstance(value, (list, tuple, range, np.ndarray)) else [value]
        if not items:
            raise ValueError(f"{name} must hold at least one value")
        return list(dict.fromkeys(check(name, item) for item in items))

    return convert


def _one_of(*choices: str) -> Check:
    def convert(name: str, value: Any) -> str:
        if (word := str(value).strip().lower()) not in choices:
            raise ValueError(f"{name} must be one of {', '.join(choices)}, got {value!r}")
        return word

    return convert


def _folder(name: str, value: Any) -> str:
    if (
        isinstance(value, bool)
        or not isinstance(value, (str, int, Path))
        or value == ""
        or "\N{REPLACEMENT CHARACTER}" in str(value)
    ):
        raise ValueError(f"{name} must be the path of a folder (in UTF-8), got {value!r}")
    return str(Path(str(value)).expanduser())


CHECKS: dict[str, Check] = {
    "eps": _number(checks.positive),
    "eps_values": _list_of(_number(checks.positive)),
    "example2_eps_values": _list_of(_number(checks.positive)),
    "steps": _number(checks.integer, 0),
    "mesh_step": _number(checks.integer, 0),
    "tol": _number(checks.positive, or_zero=True),
    "theta": _number(checks.between, 0, 1),
    "tau": _number(checks.between, ROUGHEST, 1),
    "elements": _number(checks.integer, 1, MAX_ELEMENTS),
    "degree": _number(checks.integer, 1, MAX_DEGREE),
    "degrees": _list_of(_number(checks.integer, 1, 32)),
    "x_axis": _one_of("step", "unknowns", "sqrt_unknowns"),
    "size": _one_of("tiny", "full"),
    "time_cap": _number(checks.positive),
    "output_dir": _folder,
}


def checked(values: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the values that are known parameters, converted and checked."""
    return {name: check(name, values[name]) for name, check in CHECKS.items() if name in values}


def convert(namespace: dict[str, Any]) -> None:
    """Replace the parameters in a notebook's ``globals()`` by their checked values."""
    namespace.update(checked(namespace))


def read(path: Path) -> dict[str, Any]:
    """The names and values in a YAML or JSON file, in UTF-8, UTF-16 or UTF-32."""
    text = _decode(path.read_bytes())
    try:
        try:  # first, because YAML refuses the tabs that JSON allows
            values = json.loads(text, object_pairs_hook=_without_repeats)
        except json.JSONDecodeError:
            values = yaml.load(text.expandtabs(2).replace("\N{NO-BREAK SPACE}", " "), _Loader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f", line {mark.line + 1}," if mark else ""
        raise ValueError(f"{path}{place} is not valid YAML or JSON; write 'name: value'") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if not isinstance(values, (dict, type(None))):
        raise ValueError(f"{path} must hold lines of the form 'name: value'")
    return values or {}


def _decode(raw: bytes) -> str:
    # JSON's detection knows the byte-order marks, and UTF-16 without one. Names and numbers are
    # ASCII, so a legacy code page can only spoil a comment or a path.
    return raw.decode(json.detect_encoding(raw), errors="replace")


def _without_repeats(pairs: list[tuple[Any, Any]]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, value in pairs:
        if str(name) in values:
            raise ValueError(f"{name} is given twice; keep one")
        values[str(name)] = value
    return values


class _Loader(yaml.SafeLoader):
    """Leaves numbers as text, since YAML reads 010 as 8 and 1:30 as 90."""


_Loader.add_constructor("tag:yaml.org,2002:int", lambda loader, node: node.value)
_Loader.add_constructor("tag:yaml.org,2002:float", lambda loader, node: node.value)
_Loader.add_constructor(
    "tag:yaml.org,2002:map",
    lambda loader, node: _without_repeats(loader.construct_pairs(node, deep=True)),
)

"""Numbers and lists of numbers, as people type them."""

import math
import re
import reprlib
from typing import Any

# The longest number, in characters. A float holds 17 digits, so a longer one is a mistake.
MAX_DIGITS = 100
# The most values in a list or a file. Each one may cost a run.
MAX_VALUES = 10_000

# Either one number with a decimal comma, or two numbers.
_PAIR = r"[+-]?\d+,\d+"
_EXPONENT = r"[eE][+-]?\d+"
DECIMAL_COMMA = f"{_PAIR}({_EXPONENT})?"


def number(name: str, value: Any) -> Any:
    """The int or float that a text spells. Anything but text is returned as it is."""
    if isinstance(value, int) and abs(value) >= 10**MAX_DIGITS:
        raise ValueError(f"{name} has over {MAX_DIGITS} digits; write it with an exponent")
    if not isinstance(value, str):
        return value
    text = value.strip().replace("\N{MINUS SIGN}", "-")
    if len(text) > MAX_DIGITS:
        raise ValueError(f"{name} must be a number of at most {MAX_DIGITS} characters")
    if re.fullmatch(r"[+-]?\d+", text):
        return int(text)
    if re.fullmatch(DECIMAL_COMMA, text):
        raise ValueError(f"{name} needs a decimal point, not a decimal comma, got {value!r}")
    try:
        result = float(text)
    except ValueError:
        raise ValueError(f"{name} must be a number, got {reprlib.repr(value)}") from None
    if math.isinf(result) and "inf" not in text.lower():
        raise ValueError(f"{name} is too large for a float, got {value!r}")
    return int(result) if result.is_integer() and abs(result) < 2**53 else result


def numbers(name: str, text: str, whole: bool = False) -> list[str]:
    """Split a list of numbers. A comma separates `whole` numbers, unless semicolons do."""
    items = re.findall(r"[^\s,;\[\]()]+", text)
    if len(items) > MAX_VALUES:
        raise ValueError(f"{name} exceeds the limit of {MAX_VALUES:,} values; give fewer")
    if (not whole or ";" in text) and may_hold_decimal_commas(text):
        raise ValueError(
            f"{name} may hold a decimal comma in {reprlib.repr(text)}; "
            "write decimal points, and a space after each comma between values"
        )
    return [item.strip("'\"") for item in items]


def may_hold_decimal_commas(text: str) -> bool:
    """Whether a list can be read in two ways, as 1,5; 2,5 can. A list in Python's style cannot."""
    text = text.replace("\N{MINUS SIGN}", "-")
    if re.search(r"(?<![\w.+-])[+-]?\d+,0\d", text):  # nobody writes a number as 01
        return True
    if re.search(r"(^|[;\[(])\s*,\d", text):  # as in ,5 for a half
        return True
    groups = [group.strip(",'\"") for group in re.findall(r"[^\s;\[\]()]+", text)]
    bracketed = text.lstrip().startswith(("[", "("))
    if bracketed and len(groups) == 1 and re.fullmatch(f"{_PAIR}|1,1{_EXPONENT}", groups[0]):
        return False  # such as [0,1] and [1,1e-2]
    one_or_more = f"{_PAIR}|{_PAIR}{_EXPONENT}(,{_PAIR}{_EXPONENT})*"
    return any(re.fullmatch(one_or_more, group) for group in groups)

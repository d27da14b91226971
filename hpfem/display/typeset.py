"""Equations and tables as text, LaTeX or HTML, for the objects that display themselves."""

import html
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any


def number(value: complex, latex: bool = False) -> str:
    """Six digits at most; in LaTeX with a power of ten in place of ``e-08``."""
    text = f"({value:g})".replace("j", "i") if value.imag else f"{value.real:g}"
    if latex:
        text = text.replace("inf", r"\infty")
        text = re.sub(r"e\+?(-?)0*(\d+)", r" \\cdot 10^{\1\2}", text)
        text = re.sub(r"(?<![\d.])1 \\cdot ", "", text)
    return text


def statement(
    data: Mapping[str, Any],
    loads: Mapping[float, complex],
    domain: tuple[float, float],
    ends: Sequence[tuple[complex, complex, complex] | None],
    latex: bool,
) -> str:
    """The equation, its interval and its end conditions in one line.

    An end that is None is a function of u and u'.
    """
    eps, delta, gap = (r"\varepsilon", r"\delta", r"\,") if latex else ("eps", "delta", " ")

    def combination(terms: Iterable[tuple[Any, str]]) -> str:
        words = []
        for factor, symbol in terms:
            if factor != 0:
                text = factor if isinstance(factor, str) else number(factor, latex)
                unit = symbol and text in ("1", "-1")
                words.append(text[:-1] + symbol if unit else text + (symbol and gap + symbol))
        return " + ".join(words).replace("+ -", "- ") or "0"

    b, d, f = (f"{name}(x)" if callable(data[name]) else data[name] for name in "bdf")
    factors = [(data["eps"], f"{eps}(x)"), (data["k"], "k(x, u)")]
    inside = "".join(symbol + gap for factor, symbol in factors if callable(factor))
    constant = math.prod(factor for factor, _ in factors if not callable(factor))
    diffusion = -constant, f"({inside}u')'" if inside else "u''"
    deltas = [(q, f"{delta}({combination([(1, 'x'), (-x, '')])})") for x, q in loads.items()]
    places = [number(x, latex) for x in domain]
    conditions = [
        combination([(end[0], f"u({x})"), (end[1], f"u'({x})")]) + " = " + number(end[2], latex)
        if end
        else (rf"\mathrm{{{side}}}" if latex else side) + f"(u({x}), u'({x})) = 0"
        for side, x, end in zip(("left", "right"), places, ends, strict=True)
    ]
    on, comma = (r" \quad\text{on } ", r", \quad ") if latex else (" on ", ", ")
    left = combination([diffusion, (b, "u'"), (d, "u"), (int(bool(data["g"])), "g(x, u, u')")])
    equation = f"{left} = {combination([(f, ''), *deltas])}{on}({', '.join(places)})"
    return comma.join([equation, *conditions])


def html_table(header: Sequence[str], rows: Iterable[Sequence[str]], caption: str = "") -> str:
    """A plain table, left to the notebook's own style."""

    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    title = f"<caption>{html.escape(caption)}</caption>" if caption else ""
    body = "\n".join(line("td", row) for row in rows)
    return f"<table>{title}<thead>{line('th', header)}</thead>\n<tbody>{body}</tbody></table>"

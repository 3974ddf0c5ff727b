"""HTML in which every string is escaped unless this module made it."""

import math
import os
from collections.abc import Iterable, Sequence
from html import escape
from importlib.metadata import version
from pathlib import Path

from edge.errors import file_errors

_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


class Markup(str):
    """Text that is already HTML."""


Content = str | Iterable["Content"] | None


def _joined(content: Content) -> str:
    if isinstance(content, Markup):
        return content
    if isinstance(content, str):
        return escape(content)
    return "".join(map(_joined, content or ()))


def tag(name: str, css: str | None = None, /, *content: Content, **attributes: object) -> Markup:
    """An element of the classes `css`. Underscores in an attribute's name stand for hyphens."""
    written = "".join(
        f' {key.replace("_", "-")}="{escape(f"{x:.1f}" if isinstance(x, float) else str(x))}"'
        for key, x in {"class": css or None, **attributes}.items()
        if x is not None
    )
    return Markup(f"<{name}{written}>{_joined(content)}</{name}>")


def number(value: float | None, like: float | None = None) -> str:
    """Three significant digits but at most six decimals, or a dash for what is unknown.

    With `like`, it has the decimals that that value would have.
    """
    if value is None:
        return "–"
    if abs(value) >= 1e9:
        return f"{value:.2e}"
    size = abs(float(f"{like or value:.3g}"))
    decimals = max(2 - math.floor(math.log10(size)), 0) if size else 0
    return f"{value:z.{min(decimals, 6)}f}".replace("-", "−")


def table(headers: Sequence[Content], rows: Iterable[Sequence[Content]], css: str = "") -> Markup:
    """A table. With the class "figures", all its columns but the first align as numbers."""
    head = tag("thead", "", tag("tr", "", (tag("th", "", cell) for cell in headers)))
    body = tag("tbody", "", (tag("tr", "", (tag("td", "", cell) for cell in row)) for row in rows))
    return tag("div", "scroll", tag("table", css, head, body))


def document(title: str, *body: Content) -> str:
    style = Markup(Path(__file__).with_name("report.css").read_text(encoding="utf-8"))
    footer = f"Bedwatch {version('bedwatch')}. It advises operators and is not a safety system."
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"{tag('title', '', title)}{tag('style', '', style)}</head>"
        f"{tag('body', '', tag('h1', '', title), body, tag('footer', '', footer))}</html>\n"
    )


def write(path: str | os.PathLike[str], html: str) -> None:
    """Raises InputError if it cannot."""
    with file_errors(path, "written"):
        # A file name in the title need not be valid Unicode.
        Path(path).write_text(html, encoding="utf-8", errors="replace")

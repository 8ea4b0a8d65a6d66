"""Build one HTML page that needs no other file.

Every function escapes the text that it is given, and returns `Html`, which is not escaped again.
"""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from importlib import metadata, resources
from platform import python_version
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
PACKAGES = ("regcov", "numpy", "scipy", "mpmath", "gmpy2", "sympy", "hypothesis")


class Html(str):
    """Markup, as opposed to text."""


def page(title: str, parts: Iterable[str]) -> str:
    """The whole document. `parts` are markup, as the other functions here return it."""
    style = resources.files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    body = "\n".join(parts)
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        '<link rel="icon" href="data:,">\n'
        f"<title>{escape(title)}</title>\n<style>\n{style}</style>\n</head>\n"
        f"<body>\n<main>\n<h1>{escape(title)}</h1>\n{body}\n</main>\n</body>\n</html>\n"
    )


def section(title: str, *parts: str) -> Html:
    """A heading and its parts. A part that is plain text becomes a paragraph."""
    body = "\n".join(part if isinstance(part, Html) else paragraph(part) for part in parts)
    return Html(f"<section>\n<h2>{escape(title)}</h2>\n{body}\n</section>")


def subheading(text: str) -> Html:
    return _element("h3", text)


def paragraph(text: str) -> Html:
    return _element("p", text)


def code(text: str) -> Html:
    """A block that keeps its spaces and line ends."""
    return _element("pre", text)


def banner(passed: bool, text: str) -> Html:
    """The verdict, for the top of a page."""
    return _element("p", text, f"banner {'pass' if passed else 'fail'}")


def badge(passed: bool, text: str = "") -> Html:
    """A verdict for a table's cell."""
    return _element("span", text or ("pass" if passed else "FAIL"), "pass" if passed else "fail")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Html:
    """A table. Floats are shown to two digits, and None as a dash."""
    head = "".join(_element("th", title) for title in header)
    body = "\n".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in rows)
    return Html(
        f'<div class="scroll"><table>\n<thead><tr>{head}</tr></thead>\n'
        f"<tbody>\n{body}\n</tbody>\n</table></div>"
    )


def new_figure(width: float = 9, height: float = 4) -> "Figure":
    """A figure, in inches, that pyplot does not know: it needs no display and no closing.

    It resets Matplotlib's style for the process, so it is for the commands alone.
    """
    from matplotlib import rcdefaults  # here, as a run that draws nothing need not load it
    from matplotlib.figure import Figure

    rcdefaults()  # a matplotlibrc may ask for LaTeX, which cannot set our labels
    return Figure(figsize=(width, height), layout="constrained")


def figure(drawing: "Figure", caption: str) -> Html:
    """A figure embedded as a PNG, with its caption."""
    buffer = io.BytesIO()
    drawing.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    data = base64.b64encode(buffer.getvalue()).decode("ascii")
    image = f'<img src="data:image/png;base64,{data}" alt="{escape(caption)}">'
    return Html(f"<figure>{image}{_element('figcaption', caption)}</figure>")


def versions() -> dict[str, str]:
    """The versions that a result may depend on."""
    return {"python": python_version()} | {name: metadata.version(name) for name in PACKAGES}


def _cell(value: object) -> Html:
    if isinstance(value, float):
        return _element("td", f"{value:.1e}" if value else "0", "number")
    if isinstance(value, int):
        return _element("td", str(value), "number")
    return _element("td", "–" if value is None else value if isinstance(value, str) else str(value))


def _element(tag: str, content: str, style: str = "") -> Html:
    attribute = f' class="{style}"' if style else ""
    return Html(
        f"<{tag}{attribute}>{content if isinstance(content, Html) else escape(content)}</{tag}>"
    )

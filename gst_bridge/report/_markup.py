"""HTML in which text stays text: whatever is not already `Markup` is escaped."""

from collections.abc import Iterable, Sequence

from gst_bridge.display import escaped


class Markup(str):
    """Text that is HTML already."""


def tag(name: str, *children: object, **attributes: object) -> Markup:
    """An element. `css` is its class, and an empty attribute is left out."""
    written = "".join(
        f' {"class" if key == "css" else key}="{escaped(value)}"'
        for key, value in attributes.items()
        if value
    )
    return Markup(f"<{name}{written}>{joined(children)}</{name}>")


def joined(children: Iterable[object], separator: str = "") -> Markup:
    """The children in a row, each escaped unless it is Markup. The separator is HTML."""
    return Markup(separator.join(c if isinstance(c, Markup) else escaped(c) for c in children))


def section(title: str, *children: object) -> Markup:
    """A part of the page, under its heading."""
    return tag("section", tag("h2", title), joined(children, "\n"))


def note(*children: object) -> Markup:
    """A paragraph of small print."""
    return tag("p", *children, css="note")


def table(header: Sequence[str], rows: Iterable[Sequence[object]], *, css: str = "") -> Markup:
    """The first cell of a row is its heading. A cell may be a finished <td>."""
    head = tag("tr", *(tag("th", name, scope="col") for name in header))
    body = (tag("tr", tag("th", name, scope="row"), *map(_cell, rest)) for name, *rest in rows)
    whole = tag("table", tag("thead", head), tag("tbody", joined(body, "\n")), css=css)
    return tag("div", whole, css="scroll")


def _cell(content: object) -> Markup:
    is_cell = isinstance(content, Markup) and content.startswith("<td")
    return Markup(content) if is_cell else tag("td", content)


def scientific(text: str) -> Markup:
    """A number such as (2.1 ± 0.3)e-04, as a paper prints it."""
    mantissa, is_scientific, exponent = text.partition("e")
    if not is_scientific or not mantissa.strip("-0."):
        return joined(["0" if is_scientific else text])
    power = tag("sup", signed(str(int(exponent))))
    return tag("span", signed(mantissa), " × 10", power, css="number")


def signed(text: str) -> str:
    """A number's text with true minus signs."""
    return text.replace("-", "−")

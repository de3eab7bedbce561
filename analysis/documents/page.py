"""A document as one HTML page, which runs no script and fetches nothing."""

from itertools import count

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from cuffless.analysis.documents.document import PALETTE, Chart, Document
from cuffless.analysis.documents.svg import NARROW_IN, WIDE_IN, drawn, inline_svg
from cuffless.analysis.figures import printable


def render_page(document: Document) -> str:
    numbers = count(1)

    def svg(chart: Chart, *, narrow: bool) -> Markup:
        height_in = (narrow and chart.narrow_height_in) or chart.height_in
        figure = drawn(chart.draw, NARROW_IN if narrow else WIDE_IN, height_in)
        return Markup(inline_svg(figure, f"f{next(numbers)}"))

    environment = Environment(
        loader=PackageLoader(__name__.rpartition(".")[0]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else printable(value),
    )
    return environment.get_template("page.html").render(
        document=document, palette=PALETTE, svg=svg, kind=lambda block: type(block).__name__
    )

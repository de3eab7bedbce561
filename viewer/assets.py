"""The pages, our scripts and styles, and the plotting library from Bokeh's wheel."""

import json
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from string import Template

from cuffless.messages.errors import InputError

BINARY = "application/octet-stream"
MEDIA_TYPES = {
    ".css": "text/css; charset=utf-8",
    ".csv": "text/csv; charset=utf-8",
    ".html": "text/html; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".pdf": "application/pdf",
}
POLICY = (
    "default-src 'none'; script-src 'self' 'nonce-{nonce}'; style-src 'self' 'unsafe-inline'; "
    "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
"""A page can load nothing from another host, and can run only our scripts."""
_STATIC = Path(__file__).parent / "static"
_BOKEH_SCRIPTS = ("bokeh.min.js", "bokeh-api.min.js")


@cache
def files() -> dict[str, Path]:
    """Every file that is served, by name. Bokeh's Python is not needed, so it is not imported."""
    spec = find_spec("bokeh")
    folder = Path(spec.origin if spec and spec.origin else "").parent / "server" / "static" / "js"
    found = {name: folder / name for name in _BOKEH_SCRIPTS}
    if not (spec and all(path.is_file() for path in found.values())):
        raise InputError("The viewer needs Bokeh's scripts. Run `pip install 'bokeh>=3.9,<4'`.")
    return found | {path.name: path for path in _STATIC.iterdir() if path.suffix in (".js", ".css")}


def page(name: str, token: str, nonce: str) -> str:
    """A page holds no text from a recording. Its import map adds the token to each `import`."""
    imports = {f"/static/{file}": f"/static/{file}?token={token}" for file in files()}
    template = Template((_STATIC / f"{name}.html").read_text(encoding="utf-8"))
    return template.substitute(token=token, nonce=nonce, imports=json.dumps({"imports": imports}))

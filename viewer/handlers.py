"""The viewer's HTTP requests. Each one needs the token, our own host name and our own origin."""

import asyncio
import logging
import secrets
from collections.abc import Callable
from concurrent.futures import Executor
from math import isfinite
from pathlib import Path
from tempfile import TemporaryDirectory
from types import TracebackType
from typing import Any, TypeVar
from urllib.parse import quote

import msgspec
import numpy as np
from msgspec import Struct
from tornado.web import HTTPError, RequestHandler

from cuffless.config.text import encodable
from cuffless.messages.errors import InputError, UsageError, input_error
from cuffless.viewer import actions, assets
from cuffless.viewer.bins import Span
from cuffless.viewer.library import Library
from cuffless.viewer.review import Review

HOST_NAMES = ("127.0.0.1", "localhost")
WIDTHS = (50, 4000)
_BLOCK_BYTES, _MOST_NOTICE_LETTERS = 1 << 20, 2000
_REFUSED = "Open the whole address that `cuffless view` printed, with its token."
_SANDBOX = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; font-src data:; sandbox"
_log = logging.getLogger(__name__)
T = TypeVar("T")


class Site(Struct, frozen=True):
    """`reader` has one thread, for reading and editing. `writer` makes reports and exports."""

    library: Library
    token: str
    port: int
    reader: Executor
    writer: Executor


class Guarded(RequestHandler):
    """Refuses strangers, and answers each error with one line of text."""

    def initialize(self, site: Site) -> None:
        self.site = site

    def set_default_headers(self) -> None:
        self.clear_header("Server")
        self.set_header("Cache-Control", "no-store")
        self.set_header("Content-Security-Policy", _SANDBOX)
        self.set_header("Cross-Origin-Resource-Policy", "same-origin")
        self.set_header("Referrer-Policy", "same-origin")
        self.set_header("X-Content-Type-Options", "nosniff")
        self.set_header("X-Frame-Options", "DENY")

    def prepare(self) -> None:
        headers, port = self.request.headers, self.site.port
        host = headers.get("Host", "").lower()
        # A browser leaves out port 80.
        is_ours = host in [f"{name}:{port}" for name in HOST_NAMES] + [*HOST_NAMES] * (port == 80)
        is_ours &= headers.get("Origin", f"http://{host}") == f"http://{host}"
        token = self.request.query_arguments.get("token", [b""])[-1]
        if not (is_ours and secrets.compare_digest(token, self.site.token.encode())):
            raise HTTPError(403)

    def compute_etag(self) -> None:
        return None

    def write_error(self, status_code: int, **kwargs: Any) -> None:
        error = kwargs.get("exc_info", [None, None])[1]
        if isinstance(error, InputError | UsageError | OSError | msgspec.DecodeError):
            self.set_status(400)
            text = str(input_error(error) if isinstance(error, OSError) else error)
        elif status_code >= 500:
            text = f"Unexpected {type(error).__name__}: {error}. This is a fault in cuffless."
        else:
            text = _REFUSED if status_code == 403 else f"{self._reason}."
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(encodable(text))

    def log_exception(
        self,
        typ: type[BaseException] | None,
        value: BaseException | None,
        tb: TracebackType | None,
    ) -> None:
        """The address is not logged, because it holds the token."""
        expected = HTTPError | InputError | UsageError | OSError | msgspec.DecodeError
        if not isinstance(value, expected):
            _log.error("A request to the viewer failed.", exc_info=value)

    async def reviewing(self, question: Callable[[Review], T]) -> T:
        """Ask about the recording that the request names, in the reader's thread."""
        key, library = self.get_query_argument("rec", ""), self.site.library
        return await asyncio.wrap_future(
            self.site.reader.submit(lambda: question(library.review(key)))
        )

    def send_json(self, answer: object) -> None:
        self.set_header("Content-Type", "application/json")
        self.finish(msgspec.json.encode(answer, enc_hook=np.ndarray.tolist))

    def span(self) -> Span:
        span = Span(self.number("start"), self.number("end"))
        if span.length <= 0:
            raise UsageError("The stretch does not end after it starts. Give the start first.")
        return span

    def number(self, name: str) -> float:
        try:
            if isfinite(value := float(self.get_query_argument(name))):
                return value
        except ValueError:
            pass
        raise UsageError(f"{name} is not a number. Give one.")


class Unknown(Guarded):
    def prepare(self) -> None:
        super().prepare()
        raise HTTPError(404)


class PageHandler(Guarded):
    def get(self) -> None:
        is_folder, nonce = self.site.library.is_folder, secrets.token_urlsafe()
        name = "list" if is_folder and not self.get_query_argument("rec", "") else "review"
        self.set_header("Content-Security-Policy", assets.POLICY.format(nonce=nonce))
        self.finish(assets.page(name, self.site.token, nonce))


class Static(Guarded):
    def get(self, name: str) -> None:
        if (path := assets.files().get(name)) is None:
            raise HTTPError(404)
        self.set_header("Content-Type", assets.MEDIA_TYPES[path.suffix])
        self.finish(path.read_bytes())


class ListingHandler(Guarded):
    async def get(self) -> None:
        library = self.site.library
        listed = await asyncio.wrap_future(self.site.reader.submit(library.listing))
        self.send_json({"folder": encodable(library.path.resolve().name), "recordings": listed})


class Whole(Guarded):
    """`overview`, `version` or `prepare`."""

    async def get(self, question: str) -> None:
        self.send_json(await self.reviewing(getattr(Review, question)))


class StretchHandler(Guarded):
    """`trends` or `strip`."""

    async def get(self, question: str) -> None:
        span, width = self.span(), int(np.clip(self.number("width"), *WIDTHS))
        self.send_json(await self.reviewing(lambda review: getattr(review, question)(span, width)))


class Editing(Guarded):
    """`edit` or `undo`."""

    async def post(self, action: str) -> None:
        request = None
        if action == "edit":
            request = msgspec.json.decode(self.request.body, type=actions.EditRequest)
        self.send_json(await self.reviewing(lambda review: actions.edit(review.path, request)))


class Download(Guarded):
    """The report or an export. It is made in a private folder, which is then removed."""

    async def get(self, what: str, suffix: str) -> None:
        path = await self.reviewing(lambda review: review.path)
        anonymous = bool(self.get_query_argument("anonymous", ""))
        span = self.span() if self.get_query_argument("start", "") else None
        with TemporaryDirectory(prefix="cuffless-") as folder:
            out = Path(folder, f"{what}{suffix}")
            job = self.site.writer.submit(actions.write, path, out, span, anonymous=anonymous)
            notices = " ".join(await asyncio.wrap_future(job))[:_MOST_NOTICE_LETTERS]
            self.set_header("Cuffless-Notices", quote(encodable(notices)))
            name = quote(encodable(out.name if anonymous else f"{path.stem}-{out.name}"), safe="")
            how = "inline" if suffix == ".html" else "attachment"
            self.set_header("Content-Disposition", f"{how}; filename*=UTF-8''{name}")
            self.set_header("Content-Type", assets.MEDIA_TYPES.get(suffix, assets.BINARY))
            self.set_header("Content-Length", out.stat().st_size)
            with out.open("rb") as file:
                while block := file.read(_BLOCK_BYTES):
                    self.write(block)
                    await self.flush()


ROUTES: dict[str, type[Guarded]] = {
    "/": PageHandler,
    "/static/([^/]+)": Static,
    "/api/recordings": ListingHandler,
    "/api/(overview|version|prepare)": Whole,
    "/api/(trends|strip)": StretchHandler,
    "/api/(edit|undo)": Editing,
    r"/download/([a-z]+)(\.(?:html|pdf|csv|xlsx|json|edf))": Download,
    ".*": Unknown,
}

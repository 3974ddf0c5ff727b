"""What every reply has in common: JSON, errors and the headers that protect a browser."""

import html
import json
import logging
from pathlib import Path
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler

from edge.errors import InputError

_log = logging.getLogger(__name__)

# plotly.js adds an empty <style> element and fills it through the CSS object model.
_EMPTY_STYLE = "'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='"
_PROTECTION = {
    "Content-Security-Policy": (
        f"default-src 'none'; script-src 'self'; style-src 'self' {_EMPTY_STYLE}; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Server": "Bedwatch",
    "X-Content-Type-Options": "nosniff",
}
_REFUSAL_PAGE = Path(__file__).with_name("refusal.html").read_text("utf-8")


class Refusal(Exception):
    """A request that is answered with an error other than 400."""

    def __init__(self, status: int, message: str, headers: dict[str, str] | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.headers = headers


def as_json(content: Any) -> str:
    """Compact JSON."""
    return json.dumps(content, separators=(",", ":"), allow_nan=False)


def reply(content: Any, status: int = 200, headers: dict[str, str] | None = None) -> web.Response:
    """A JSON reply."""
    return web.json_response(text=as_json(content), status=status, headers=headers)


def is_opened_in_a_browser(request: web.Request) -> bool:
    """Whether a person will read the answer. Some programs accept HTML from any route."""
    is_a_visit = request.path == "/" or "Upgrade-Insecure-Requests" in request.headers
    return is_a_visit and "text/html" in request.headers.get("Accept", "")


@web.middleware
async def errors_in_words(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Turns every failure into `{"error": ...}`, or for a person into a page."""
    try:
        return await handler(request)
    except Refusal as refusal:
        return _refused(request, str(refusal), refusal.status, refusal.headers)
    except InputError as error:
        return _refused(request, str(error), 400)
    except web.HTTPError as error:
        allowed = {"Allow": error.headers["Allow"]} if "Allow" in error.headers else None
        return _refused(request, error.reason, error.status, allowed)
    except ConnectionError:
        raise  # The client has gone, and there is nobody to tell.
    except Exception:
        _log.exception("cannot answer %s %r", request.method, request.path)
        return _refused(request, "The service failed to answer. Its log says why.", 500)


def _refused(
    request: web.Request, why: str, status: int, headers: dict[str, str] | None = None
) -> web.Response:
    if not is_opened_in_a_browser(request):
        return reply({"error": why}, status, headers)
    page = _REFUSAL_PAGE.format(
        root="../" * (request.path.count("/") - 1) or "./",
        why=html.escape("There is nothing at this address." if status == 404 else why),
        form="" if status == 401 else "hidden",
    )
    response = web.Response(text=page, content_type="text/html", status=status, headers=headers)
    if wait := response.headers.get("Retry-After"):  # Nobody is there to reload a wallboard.
        response.headers["Refresh"] = wait
    return response


@web.middleware
async def compressed(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Packs a JSON reply, if the client says that it can unpack it."""
    response = await handler(request)
    if response.content_type == "application/json":
        response.enable_compression()
        response.headers["Vary"] = "Accept-Encoding"
    return response


async def protect(request: web.Request, response: web.StreamResponse) -> None:
    """Adds the protective headers, and keeps live values out of caches."""
    response.headers.update(_PROTECTION)
    response.headers.setdefault("Cache-Control", "no-store")

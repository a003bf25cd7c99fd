"""Tells browsers apart by a secret in a cookie. The address holds nothing, so it is safe to copy."""

import re
import secrets
from collections.abc import Mapping

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

NAME = "ipcore_browser"
_BYTES = 32


def secret_in(cookies: Mapping[str, str]) -> str | None:
    secret = cookies.get(NAME)
    return secret if isinstance(secret, str) and re.fullmatch(f"[0-9a-f]{{{2 * _BYTES}}}", secret) else None


class BrowserCookie:
    """Middleware that sends the cookie with the page. It has no date, so closing the browser ends it."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not _is_new_visit(request := HTTPConnection(scope)):
            return await self._app(scope, receive, send)
        secure = "https" in (request.url.scheme, request.headers.get("x-forwarded-proto"))
        # Lax, not Strict: or a link from another site would come without it, and get her a new secret.
        cookie = f"{NAME}={secrets.token_hex(_BYTES)}; Path=/; HttpOnly; SameSite=Lax"

        async def send_with_cookie(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.append("set-cookie", f"{cookie}; Secure" if secure else cookie)
                headers["cache-control"] = "no-store"  # a proxy must not hand one secret to two people
            await send(message)

        return await self._app(scope, receive, send_with_cookie)


def _is_new_visit(request: HTTPConnection) -> bool:
    return "text/html" in request.headers.get("accept", "") and secret_in(request.cookies) is None

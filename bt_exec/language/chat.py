"""A client for the `chat/completions` of an OpenAI-compatible server."""

from __future__ import annotations

import contextlib
import json
import logging
import math
import os
import re
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from typing import Any
from urllib.parse import quote, urlsplit

from bt_exec.language.transport import Dropped, Response, post
from bt_exec.planning import TaskError

KEY = "BT_EXEC_LLM_KEY"
TIMEOUT = 60.0  # seconds

Message = dict[str, str]

_BUSY = (408, 429, 500, 502, 503, 504, 529)
_PICKY = (400, 415, 422, 500, 501)  # with which a server may refuse a schema or a temperature
_WAITS = (1.0, 2.0, 4.0)  # seconds before each further try, unless the server says how long
_LONGEST_WAIT = 60.0
_PIECE = 12  # characters of the key, from which a part of it is hidden too
_ADVICE = {
    401: f"check the key in {KEY}",
    403: f"check the key in {KEY}",
    404: "check the model's name, and that the URL is the API's base, which often ends in /v1",
}


@dataclass(frozen=True)
class Reply:
    """What the model wrote."""

    text: str
    cut_off: bool = False


class Chat:
    """One model on one server. Every failure is a `TaskError`, with no key in it."""

    def __init__(self, url: str, model: str, key: str | None = None, timeout: float = TIMEOUT) -> None:
        self._key = (os.environ.get(KEY, "") if key is None else key).strip()
        if not re.fullmatch(r"[!-~]*", self._key):
            raise TaskError(f"the key in {KEY} has a space, a line break or a letter that is not ASCII in it")
        if not 0 < timeout < 1e6:
            raise TaskError(f"the model's timeout is a positive number of seconds, not {timeout:g}")
        self._url, self._model, self._timeout = _endpoint(url), model, timeout
        self._plain = False  # whether the server has refused all but the plainest request

    def ask(self, messages: Sequence[Message], schema: Mapping[str, Any]) -> Reply:
        """The reply is asked to follow a JSON schema, and may not."""
        request = {"model": self._model, "messages": list(messages), "stream": False}
        form = {"type": "json_schema", "json_schema": {"name": "goal", "strict": True, "schema": schema}}
        waits = list(_WAITS)
        while True:
            response = self._post(request if self._plain else request | {"temperature": 0, "response_format": form})
            if isinstance(response, Dropped):
                fault, asked = f"{response}", None
            elif response.status == 200:
                return self._reply(response)
            elif response.status in _PICKY and not self._plain:
                self._plain = True
                continue
            elif response.status in _BUSY:
                fault, asked = self._refusal(response), _retry_after(response)
            else:
                raise self._error(self._refusal(response))
            if not waits:
                raise self._error(f"{fault}, on each of {1 + len(_WAITS)} tries")
            wait = waits.pop(0)
            if (wait := wait if asked is None else asked) > _LONGEST_WAIT:
                raise self._error(f"{fault}, and asks for a wait of {wait:.0f} s; try again then")
            logging.getLogger("bt_exec").warning("%s; trying again in %.0f s", self._error(fault), wait)
            time.sleep(wait)

    def hide(self, text: str) -> str:
        """Some text from the server, which may have echoed the key or a part of it."""
        key, size = self._key, min(_PIECE, len(self._key))
        if not key:
            return text
        pieces = {form[i : i + size] for form in (key, quote(key, safe="")) for i in range(len(form) - size + 1)}
        edge = r"\b" if size < _PIECE and key.isalnum() else ""  # a local server's key is often a word or a letter
        hidden = list(text)
        for match in re.finditer(f"(?={edge}(?:{'|'.join(map(re.escape, pieces))}){edge})", text, re.IGNORECASE):
            hidden[match.start() : match.start() + size] = "\0" * size
        return re.sub("\0+", "[key]", "".join(hidden))

    def _post(self, request: Mapping[str, Any]) -> Response | Dropped:
        headers = {"Content-Type": "application/json", "Accept": "application/json", "User-Agent": "bt-exec"}
        headers |= {"Authorization": f"Bearer {self._key}"} if self._key else {}
        try:
            return post(self._url, json.dumps(request).encode(), headers, self._timeout)
        except Dropped as error:
            return error
        except TimeoutError:
            fault = f"timed out: there was no reply in {self._timeout:g} s; a slow model needs a longer --llm-timeout"
        except (OSError, ValueError) as error:
            fault = f"cannot be reached: {getattr(error, 'strerror', None) or error}"
        raise self._error(fault)

    def _reply(self, response: Response) -> Reply:
        try:
            choice = json.loads(response.body)["choices"][0]
            content = choice["message"].get("content") or ""
            if isinstance(content, list):
                content = "".join(part["text"] for part in content if part.get("type", "text") == "text")
            return Reply(str.strip(content), choice.get("finish_reason") in ("length", "max_tokens", "content_filter"))
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            pass
        raise self._error(
            f"gave no chat completion{self._words(response)}; is that URL an OpenAI-compatible API's base?"
        )

    def _refusal(self, response: Response) -> str:
        moved = "it redirects, and the key goes only where it was told to; give the new URL"
        advice = moved if 300 <= response.status < 400 else _ADVICE.get(response.status)
        return f"answered {response.status}{self._words(response)}" + (f"; {advice}" if advice else "")

    def _words(self, response: Response) -> str:
        """The server's own account of an error, in brackets."""
        said: Any = response.body.decode(errors="replace")
        with contextlib.suppress(ValueError, RecursionError):
            said = json.loads(said)
        for name in ("error", "message", "detail"):
            said = said.get(name, said) if isinstance(said, dict) else said
        words = " ".join(self.hide(str(said)[:2000]).split())[:200]
        return f" ({words})" if words else ""

    def _error(self, fault: str) -> TaskError:
        return TaskError(self.hide(f"the model's server at {self._url.partition('?')[0]} {fault}"))


def _endpoint(url: str) -> str:
    try:
        parts = urlsplit(url.strip())
        valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and url.isprintable()
    except ValueError:
        valid = False
    if not valid or " " in url.strip():
        raise TaskError("the model's URL must be an API's base, such as http://localhost:8080/v1")
    if "@" in parts.netloc:
        raise TaskError(f"the model's URL must not hold a name or a password; put the key in {KEY}")
    path = parts.path.rstrip("/").removesuffix("/chat/completions")
    return parts._replace(path=f"{path}/chat/completions", fragment="").geturl()


def _retry_after(response: Response) -> float | None:
    """Seconds, which the header may give as a date."""
    try:
        seconds = float(response.retry_after)
    except ValueError:
        try:
            seconds = parsedate_to_datetime(response.retry_after).timestamp() - time.time()
        except (ValueError, OverflowError):
            return None
    return max(seconds, 0.0) if math.isfinite(seconds) else None

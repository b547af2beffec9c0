"""Moving one file over HTTP, through outages, stalls and broken connections."""

import logging
import random
import re
import ssl
from http import HTTPStatus
from pathlib import Path
from time import sleep
from typing import Any
from urllib.parse import urlparse

import requests
from requests.adapters import HTTPAdapter
from tqdm import tqdm
from urllib3 import Retry, exceptions
from urllib3.util.ssl_match_hostname import CertificateError

logger = logging.getLogger(__name__)

CONNECT_SECONDS, STALL_SECONDS = 8.0, 30.0
# Failures in a row without a new byte. A host that has never answered gets fewer, so that a
# machine without a network stops within seconds.
ATTEMPTS, ATTEMPTS_AT_SILENT_HOST = 12, 3
_LONGEST_PAUSE, _LONGEST_RETRY_AFTER = 120, 3600
_PASSING = {408, 425, 429, 500, 502, 503, 504}
_ANSWERED: set[str] = set()


class TransferError(OSError):
    """A failed request. ``pause`` is None if trying again is useless, else the least wait."""

    def __init__(self, reason: str, pause: float | None = 0) -> None:
        super().__init__(reason)
        self.pause = pause


def transfer(url: str, partial: Path) -> None:
    """Complete the file ``partial``, going on from the bytes that it has."""
    host, failures, most = urlparse(url).netloc, 0, _size(partial)
    while True:
        try:
            _attempt(url, partial)
        except TransferError as error:
            failures = 1 if _size(partial) > most else failures + 1
            most = max(most, _size(partial))
            allowed = ATTEMPTS if host in _ANSWERED else ATTEMPTS_AT_SILENT_HOST
            if error.pause is None or failures >= allowed:
                raise
            backoff = min(2 ** (failures - 1), _LONGEST_PAUSE) * random.SystemRandom().uniform(
                1, 1.2
            )
            pause = max(backoff, error.pause)
            logger.warning("%s: %s. Trying again in %.0f s.", url, error, pause)
            sleep(pause)
        else:
            _version_file(partial).unlink(missing_ok=True)
            return


def _attempt(url: str, partial: Path) -> None:
    done, version = _size(partial), _version_file(partial)
    headers = {"Accept-Encoding": "identity"}
    if done:
        headers["Range"] = f"bytes={done}-"
        if version.exists():  # the server then sends all of a file that has changed since
            headers["If-Range"] = version.read_text(encoding="utf-8")
    try:
        with requests.Session() as session:
            session.mount("https://", _Verifying())
            timeout = CONNECT_SECONDS, STALL_SECONDS
            with session.get(url, headers=headers, stream=True, timeout=timeout) as response:
                _ANSWERED.add(urlparse(url).netloc)
                _receive(url, response, partial)
    except (requests.RequestException, exceptions.HTTPError) as error:
        raise _explain(url, error) from error


def _receive(url: str, response: requests.Response, partial: Path) -> None:
    done, status, headers = _size(partial), response.status_code, response.headers
    for step in (*response.history, response):
        if url.startswith("https:") and not step.url.startswith("https:"):
            raise TransferError(f"it redirects to {step.url}, which is not encrypted", None)
    span = re.fullmatch(r"bytes (?:(\d+)-\d+|\*)/(\d+)", headers.get("Content-Range", ""))
    if status == HTTPStatus.OK:
        done, total = 0, int(headers.get("Content-Length", 0))
        _remember_version(response, partial)
    elif status not in (HTTPStatus.PARTIAL_CONTENT, HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE):
        raise _refusal(response)
    elif span and int(span[1] or span[2]) == done:
        if span[1] is None:  # nothing is left to send
            return
        total = int(span[2])
    else:
        partial.unlink(missing_ok=True)
        raise TransferError("the server cannot go on where the last attempt ended")
    bar = {"unit": "B", "unit_scale": True, "delay": 5, "disable": None}
    with (
        partial.open("ab" if done else "wb") as file,
        tqdm(None, partial.stem, total or None, initial=done, **bar) as progress,  # type: ignore[call-overload]
    ):
        while block := response.raw.read1(2**20, decode_content=False):
            progress.update(file.write(block))
    if total and _size(partial) != total:
        raise TransferError(f"the transfer ended at {_size(partial)} of {total} bytes")


def _remember_version(response: requests.Response, partial: Path) -> None:
    tag = response.headers.get("ETag", "")
    # A weak tag does not promise the same bytes.
    if version := tag if tag.startswith('"') else response.headers.get("Last-Modified"):
        _version_file(partial).write_text(version, encoding="utf-8")
    else:
        _version_file(partial).unlink(missing_ok=True)


def _refusal(response: requests.Response) -> TransferError:
    reason = f"HTTP {response.status_code}, {response.reason}"
    if response.status_code not in _PASSING:
        return TransferError(reason, None)
    try:
        pause = Retry().parse_retry_after(response.headers.get("Retry-After", "0"))
    except exceptions.InvalidHeader:
        pause = 0
    if pause > _LONGEST_RETRY_AFTER:
        return TransferError(f"{reason}; the server asks for {pause / 60:.0f} minutes' rest", None)
    return TransferError(reason, pause)


def _explain(url: str, error: Exception) -> TransferError:
    causes: list[BaseException] = [error]
    while cause := causes[-1].__cause__ or causes[-1].__context__:
        causes.append(cause)

    def among(*kinds: type[Exception]) -> bool:
        return any(isinstance(cause, kinds) for cause in causes)

    malformed = isinstance(error, ValueError | requests.TooManyRedirects)
    if malformed or among(ssl.SSLCertVerificationError, CertificateError):
        return TransferError(str(causes[-1]), None)
    if not among(exceptions.ConnectTimeoutError):  # which includes refusals and unknown names
        _ANSWERED.add(urlparse(url).netloc)
    if among(exceptions.ReadTimeoutError):
        return TransferError(f"nothing came for {STALL_SECONDS:g} s")
    return TransferError(str(causes[-1]))


class _Verifying(HTTPAdapter):
    """Trusts the system's authorities too, and matches a host name that has an underscore.

    OpenSSL lets no wildcard stand for a label with an underscore. For such a host it still
    verifies the chain, and urllib3 matches the name against the certificate, as curl does.
    """

    def build_connection_pool_key_attributes(
        self, request: requests.PreparedRequest, verify: bool | str, cert: Any = None
    ) -> Any:
        host, pool = super().build_connection_pool_key_attributes(request, verify, cert)
        context = ssl.create_default_context()
        context.hostname_checks_common_name = False
        by_name = {"assert_hostname": host["host"]} if "_" in host["host"] else {}
        return host, {**pool, **by_name, "ssl_context": context}


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def _version_file(partial: Path) -> Path:
    return partial.with_name(f"{partial.name}.version")

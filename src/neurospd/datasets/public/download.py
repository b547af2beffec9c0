"""Resumable downloads over verified TLS, and unpacking that stays inside its folder."""

import http.client
import logging
import shutil
import tarfile
import urllib.error
import urllib.request
import zipfile
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path

from neurospd.core import files
from neurospd.core.errors import InputError
from neurospd.core.files import sha256, write_text

logger = logging.getLogger(__name__)

TIMEOUT = 8.0  # seconds of silence after which a host counts as unreachable


def download(url: str, path: Path, sha256: str | None = None) -> Path:
    """Fetch ``url`` to ``path`` unless it is there already, resuming an earlier attempt.

    The file appears only when it is complete and, if ``sha256`` is given, has that checksum.
    """
    if path.exists():
        _verify(path, sha256)
        return path
    partial = path.with_name(path.name + ".part")
    logger.info("Downloading %s", url)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        _fetch(url, partial)
    except (OSError, http.client.HTTPException) as error:
        raise InputError(
            f"Could not download {url} ({getattr(error, 'reason', error)}). Run again to resume, "
            f"or place the file {path.name} by hand in {path.parent}."
        ) from error
    _verify(partial, sha256)
    partial.replace(path)
    return path


def _fetch(url: str, partial: Path) -> None:
    done = partial.stat().st_size if partial.exists() else 0
    request = urllib.request.Request(url, headers={"Range": f"bytes={done}-"} if done else {})
    try:
        response = urllib.request.urlopen(request, timeout=TIMEOUT)
    except urllib.error.HTTPError as error:
        if not done or error.code != http.HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            raise
        if error.headers.get("Content-Range") != f"bytes */{done}":
            partial.unlink()
            _fetch(url, partial)
        return
    with response:
        if url.startswith("https:") and not response.url.startswith("https:"):
            raise ConnectionError(f"it redirects to {response.url}, which is not encrypted")
        if response.status != http.HTTPStatus.PARTIAL_CONTENT:
            done = 0
        expected = done + int(response.headers.get("Content-Length", 0))
        with partial.open("ab" if done else "wb") as stream:
            shutil.copyfileobj(response, stream)
    if partial.stat().st_size < expected:
        raise ConnectionError(f"the transfer ended at {partial.stat().st_size} of {expected} bytes")


def _verify(path: Path, sha256: str | None) -> None:
    if sha256 is not None and files.sha256(path) != sha256:
        raise InputError(f"{path} does not have the checksum {sha256}. Delete it and run again.")


def unpack(archive: Path, folder: Path) -> Path:
    """Unpack a zip or tar archive as ``folder``, which appears only when it is complete.

    Whatever ``folder`` held before is replaced. No member can be written outside it.
    """
    try:
        with files.atomic_path(folder) as temporary:
            temporary.mkdir(parents=True, exist_ok=True)
            if zipfile.is_zipfile(archive):
                with zipfile.ZipFile(archive) as zipped:
                    zipped.extractall(temporary)  # drops ".." and leading slashes; makes no links
            else:
                _untar(archive, temporary.resolve())
    except (OSError, EOFError, tarfile.TarError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"Could not unpack {archive} ({error}). Delete it and run again, "
            f"or unpack it by hand into {folder}."
        ) from error
    return folder


def _untar(archive: Path, folder: Path) -> None:
    """Copy out plain files alone, since tarfile has no safety filter before Python 3.11.4."""
    with tarfile.open(archive) as tarred:
        for member in tarred:
            if member.isdir():
                continue
            target = (folder / member.name).resolve()
            content = tarred.extractfile(member) if member.isfile() else None
            if content is None or not target.is_relative_to(folder):
                raise tarfile.TarError(f"{member.name} is no plain file inside the folder")
            target.parent.mkdir(parents=True, exist_ok=True)
            with content, target.open("wb") as copy:
                shutil.copyfileobj(content, copy)


def checksums_of(files: Iterable[Path], root: Path) -> dict[str, str]:
    """Return each file's SHA-256 under its path, which is relative if it lies in ``root``."""
    return {
        (file.relative_to(root) if file.is_relative_to(root) else file).as_posix(): sha256(file)
        for file in sorted(files)
    }


def save_checksums(checksums: Mapping[str, str], path: Path) -> None:
    """Write checksums in the form that ``sha256sum --check`` reads."""
    write_text(path, "".join(f"{value}  {name}\n" for name, value in checksums.items()))


def write_checksums(files: Iterable[Path], root: Path, path: Path) -> dict[str, str]:
    """Compute, write and return the checksums of ``files``."""
    checksums = checksums_of(files, root)
    save_checksums(checksums, path)
    return checksums

"""Resumable downloads over verified TLS, and unpacking that stays inside its folder."""

import logging
import shutil
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from neurospd.core import files
from neurospd.core.errors import InputError
from neurospd.core.files import sha256, write_text

logger = logging.getLogger(__name__)

_MAT_HEADER = 128


def download(url: str, path: Path, sha256: str | None = None) -> Path:
    """Fetch ``url`` to ``path`` unless it is there already, resuming an earlier attempt.

    Outages and stalls are waited out. The file appears only when it is complete and, if
    ``sha256`` is given, has that checksum.
    """
    if path.exists():
        _verify(path, sha256)
        return path
    from neurospd.datasets.public.transfer import transfer  # most stages download nothing

    partial = path.with_name(path.name + ".part")
    logger.info("Downloading %s", url)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        transfer(url, partial)
    except OSError as error:
        raise InputError(
            f"Could not download {url} ({error}). Run again to resume, "
            f"or place the file {path.name} by hand in {path.parent}."
        ) from error
    if sha256 is not None and files.sha256(partial) != sha256:
        partial.unlink()
        raise InputError(
            f"What came from {url} does not have the checksum {sha256}, and is discarded. Run "
            f"again, or place the file {path.name} by hand in {path.parent}."
        )
    partial.replace(path)
    return path


def require_whole_mat(path: Path) -> Path:
    """Refuse a MATLAB file that is shorter than its variables say, without reading them."""
    size, end = path.stat().st_size, _MAT_HEADER
    with path.open("rb") as file:
        ending = file.read(_MAT_HEADER)[-4:]
        order = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}.get(ending)
        if order is None and size > _MAT_HEADER:  # another version, which its reader judges
            return path
        while end < size:
            file.seek(end)
            end += 8 + struct.unpack(f"{order}II", file.read(8).ljust(8, b"\0"))[1]
    if end > size or size == _MAT_HEADER:
        raise InputError(
            f"{path} is cut short: it has {size} bytes, and needs {end} or more. Delete it and "
            "run again, which downloads it."
        )
    return path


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
        # tarfile takes an archive that is cut between two members for a whole one.
        stream: Any = tarred.fileobj
        stream.seek(tarred.offset)
        if stream.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
            raise tarfile.TarError("it is cut short")
        while stream.read(2**20):  # gzip checks its checksum at the end
            pass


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

"""Downloads from a server that each test starts on the loopback interface."""

import datetime
import hashlib
import http.server
import io
import shutil
import socket
import ssl
import tarfile
import threading
import time
import zipfile
from email.utils import formatdate

import numpy as np
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from scipy.io import savemat

from neurospd.core.errors import InputError
from neurospd.datasets.public import jeong, transfer
from neurospd.datasets.public.download import download, require_whole_mat, unpack

CONTENT = bytes(range(256)) * 40
CHECKSUM = hashlib.sha256(CONTENT).hexdigest()


class Handler(http.server.BaseHTTPRequestHandler):
    """Commits the server's next fault, or else answers as it should."""

    def do_GET(self):
        server, asked = self.server, self.headers["Range"]
        server.ranges.append(asked)
        fault, detail = server.faults.pop(0) if server.faults else (None, None)
        if fault == "silence":
            self.rfile.read()  # until the client gives up
        if fault in ("silence", "hang up"):
            return
        if isinstance(fault, int):
            self.answer(fault, {"Content-Length": 0, **detail})
            return
        if fault == "chunks":  # of which the last never comes
            self.answer(200, {"Transfer-Encoding": "chunked"})
            self.wfile.write(b"%x\r\n%s\r\n" % (detail, server.content[:detail]))
            return
        size, tag = len(server.content), f'"{hashlib.sha256(server.content).hexdigest()}"'
        resumes = asked and server.resumes and self.headers["If-Range"] in (None, tag)
        start = (int(asked[6:-1]) if resumes else 0) - (100 if fault == "wrong range" else 0)
        span = "*" if start >= size else f"{start}-{size - 1}"
        headers = {"Content-Range": f"bytes {span}/{size}", "Content-Length": max(size - start, 0)}
        self.answer(416 if start >= size else 206 if start else 200, {"ETag": tag, **headers})
        self.wfile.write(server.content[start:][:detail])
        if fault == "stall":
            self.rfile.read()
        if fault == "new version":
            server.content = server.content[::-1]

    def answer(self, status, headers):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, str(value))
        self.end_headers()

    def log_message(self, *args):
        pass


@pytest.fixture
def pauses(monkeypatch):
    pauses = []
    monkeypatch.setattr(transfer, "sleep", pauses.append)
    monkeypatch.setattr(transfer, "_ANSWERED", set())
    return pauses


@pytest.fixture
def serve(monkeypatch, pauses):
    monkeypatch.setenv("no_proxy", "*")
    servers = []

    def start(*faults, resumes=True, context=None, content=CONTENT):
        servers.append(server := http.server.HTTPServer(("127.0.0.1", 0), Handler))
        vars(server).update(ranges=[], faults=list(faults), resumes=resumes, content=content)
        if context:
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        return server, f"http{'s' if context else ''}://127.0.0.1:{server.server_port}/a.mat"

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.mark.parametrize("resumes", [True, False])
@pytest.mark.parametrize("fault", ["break", "stall", "chunks"])
def test_a_transfer_goes_on_where_it_ended(serve, tmp_path, monkeypatch, fault, resumes):
    monkeypatch.setattr(transfer, "STALL_SECONDS", 0.5)
    server, url = serve((fault, 4000), resumes=resumes)
    for _ in range(2):
        assert download(url, tmp_path / "a.mat", CHECKSUM).read_bytes() == CONTENT
    assert server.ranges == [None, "bytes=4000-"]
    assert [file.name for file in tmp_path.iterdir()] == ["a.mat"]


def test_pauses_double_and_honour_retry_after(serve, tmp_path, pauses, monkeypatch):
    monkeypatch.setattr(transfer, "STALL_SECONDS", 0.5)
    in_ten_minutes = formatdate(time.time() + 600, usegmt=True)
    _, url = serve(
        *[("hang up", None), ("silence", None), ("hang up", None), (502, {"Retry-After": "soon"})],
        *[(429, {"Retry-After": 77}), (503, {"Retry-After": in_ten_minutes})],
    )
    assert download(url, tmp_path / "a.mat").read_bytes() == CONTENT
    assert pauses[:4] == pytest.approx([1.1, 2.2, 4.4, 8.8], rel=0.1)
    assert pauses[4:] == [77, pytest.approx(600, abs=60)]


def test_a_transfer_that_advances_is_never_given_up(serve, tmp_path):
    server, url = serve(*[("break", 500)] * 20)
    assert download(url, tmp_path / "a.mat").read_bytes() == CONTENT
    assert len(server.ranges) > transfer.ATTEMPTS


def test_a_lasting_outage_leaves_no_file_and_the_next_run_resumes(serve, tmp_path):
    server, url = serve(("break", 4000), *[(503, {})] * (transfer.ATTEMPTS - 1))
    with pytest.raises(InputError, match=r"HTTP 503.*Run again to resume"):
        download(url, tmp_path / "a.mat")
    assert not (tmp_path / "a.mat").exists()
    assert download(url, tmp_path / "a.mat").read_bytes() == CONTENT
    assert server.ranges[-1] == "bytes=4000-"


@pytest.mark.parametrize("fault", [(404, {}), (503, {"Retry-After": 7200})])
def test_a_useless_request_is_not_repeated(serve, tmp_path, pauses, fault):
    with pytest.raises(InputError, match=f"HTTP {fault[0]}"):
        download(serve(fault)[1], tmp_path / "a.mat")
    assert pauses == []


def test_parts_that_do_not_belong_together_are_never_joined(serve, tmp_path):
    _, url = serve(("new version", 4000))
    assert download(url, tmp_path / "a.mat").read_bytes() == CONTENT[::-1]
    _, url = serve(("break", 4000), ("wrong range", None))
    assert download(url, tmp_path / "b.mat").read_bytes() == CONTENT


@pytest.mark.parametrize("surplus", [b"", b"more"])
def test_a_part_that_is_complete_or_too_long_gives_the_right_file(serve, tmp_path, surplus):
    (tmp_path / "a.mat.part").write_bytes(CONTENT + surplus)
    assert download(serve()[1], tmp_path / "a.mat").read_bytes() == CONTENT


def test_a_wrong_checksum_is_refused(serve, tmp_path):
    with pytest.raises(InputError, match="does not have the checksum"):
        download(serve()[1], tmp_path / "a.mat", "0" * 64)
    assert not list(tmp_path.iterdir())


@pytest.fixture
def wildcard(serve, tmp_path, monkeypatch):
    """Serve *.projects.test with a new certificate, and lead every name to that server."""
    key, now = Ed25519PrivateKey.generate(), datetime.datetime.now(datetime.UTC)
    name, day = x509.Name.from_rfc4514_string("CN=test"), datetime.timedelta(1)
    names = x509.SubjectAlternativeName([x509.DNSName("*.projects.test")])
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    pem = serialization.Encoding.PEM
    (file := tmp_path / "server.pem").write_bytes(
        builder.add_extension(names, critical=False).sign(key, None).public_bytes(pem)
        + key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(file)
    server, resolve = serve(context=context)[0], socket.getaddrinfo
    monkeypatch.setattr(socket, "getaddrinfo", lambda _, *rest: resolve("127.0.0.1", *rest))
    return server, lambda host: f"https://{host}:{server.server_port}/a.mat", str(file)


@pytest.mark.parametrize("label", ["data", "eeg_data"])
def test_a_certificate_must_be_trusted_and_name_the_host(
    wildcard, tmp_path, monkeypatch, pauses, label
):
    server, url, certificate = wildcard
    with pytest.raises(InputError, match="CERTIFICATE_VERIFY_FAILED"):
        download(url(f"{label}.projects.test"), tmp_path / "a.mat")
    monkeypatch.setenv("SSL_CERT_FILE", certificate)
    for host in (f"{label}.other.test", f"{label}.deeper.projects.test"):
        with pytest.raises(InputError, match="match"):
            download(url(host), tmp_path / "a.mat")
    assert (server.ranges, pauses) == ([], [])
    assert download(url(f"{label}.projects.test"), tmp_path / "a.mat").read_bytes() == CONTENT


def test_a_redirect_must_stay_encrypted(wildcard, serve, tmp_path, monkeypatch):
    server, url, certificate = wildcard
    monkeypatch.setenv("SSL_CERT_FILE", certificate)
    server.faults = [(302, {"Location": serve()[1]})]
    with pytest.raises(InputError, match="not encrypted"):
        download(url("data.projects.test"), tmp_path / "a.mat")
    server.faults = [(302, {"Location": url("eeg_data.projects.test")})]
    assert download(url("data.projects.test"), tmp_path / "a.mat").read_bytes() == CONTENT


@pytest.mark.parametrize("compressed", [False, True])
def test_a_matlab_file_that_is_cut_short_is_named(tmp_path, compressed):
    savemat(
        file := tmp_path / "A01T.mat", {"a": np.arange(99), "b": "c"}, do_compression=compressed
    )
    whole = require_whole_mat(file).read_bytes()
    for size in (0, 100, 128, 131, 200, len(whole) - 1):
        file.write_bytes(whole[:size])
        with pytest.raises(InputError, match=r"A01T\.mat is cut short"):
            require_whole_mat(file)


def test_a_half_unpacked_subject_of_jeong_is_completed(serve, tmp_path, monkeypatch):
    names = [f"session1_sub6_twist_realMove.{end}" for end in ("vhdr", "vmrk", "eeg")]
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name in names:
            archive.writestr(name, CONTENT)
    server, url = serve((404, {}), content=packed.getvalue())
    monkeypatch.setattr(jeong, "ADDRESS", url.removesuffix("/a.mat"))
    monkeypatch.setenv("MNE_DATASETS_JEONG2020_PATH", str(tmp_path))
    (folder := jeong.mirror_folder() / "sub6").mkdir(parents=True)
    (folder / names[0]).write_text("placed by hand")

    assert jeong.download_needs([6, 7])[0].download == 18
    with pytest.raises(InputError, match=r"records/19021439/files/sub6\.zip.*sub6 is incomplete"):
        jeong.obtain(6)
    assert (jeong.obtain(6) / names[2]).read_bytes() == CONTENT
    assert (folder.with_name("sub6.incomplete") / names[0]).read_text() == "placed by hand"

    (folder / names[2]).write_bytes(CONTENT[:100])
    assert (jeong.obtain(6) / names[2]).read_bytes() == CONTENT
    next(jeong.mirror_folder().rglob("sub6.zip")).unlink()
    assert jeong.obtain(6) == folder
    assert (len(server.ranges), jeong.download_needs([6, 7])[0].download) == (2, 9)


def test_a_tar_archive_cut_between_two_members_is_refused(tmp_path):
    with tarfile.open(tmp_path / "set.tar", "w") as archive:
        for name in "ab":
            archive.addfile(tarfile.TarInfo(name))
    (tmp_path / "set.tar").write_bytes((tmp_path / "set.tar").read_bytes()[:512])
    with pytest.raises(InputError, match=r"set\.tar \(it is cut short"):
        unpack(tmp_path / "set.tar", tmp_path / "out")


@pytest.mark.parametrize("kind", ["zip", "gztar"])
def test_an_archive_is_unpacked_whole_or_not_at_all(tmp_path, kind):
    (tmp_path / "in" / "sub-01").mkdir(parents=True)
    (tmp_path / "in" / "sub-01" / "a.mat").write_bytes(CONTENT)
    archive = tmp_path / shutil.make_archive(tmp_path / "set", kind, tmp_path / "in")
    assert (unpack(archive, tmp_path / "out") / "sub-01" / "a.mat").read_bytes() == CONTENT
    archive.write_bytes(archive.read_bytes()[:200])
    with pytest.raises(InputError, match="Could not unpack"):
        unpack(archive, tmp_path / "other")
    assert not (tmp_path / "other").exists()


@pytest.mark.parametrize(
    ("name", "kind"),
    [("../outside", tarfile.REGTYPE), ("{}/outside", tarfile.REGTYPE), ("link", tarfile.SYMTYPE)],
)
def test_no_member_lands_outside_the_folder(tmp_path, name, kind):
    member = tarfile.TarInfo(name.format(tmp_path))
    member.type, member.linkname = kind, ".."
    with tarfile.open(tmp_path / "set.tar", "w") as archive:
        archive.addfile(member)
    with pytest.raises(InputError, match="Could not unpack"):
        unpack(tmp_path / "set.tar", tmp_path / "out")
    assert not list(tmp_path.rglob("outside"))

"""Downloads from a server that each test starts on the loopback interface."""

import hashlib
import http.server
import shutil
import ssl
import subprocess
import tarfile
import threading

import pytest

from neurospd.core.errors import InputError
from neurospd.datasets.public.download import download, unpack

CONTENT = bytes(range(256)) * 40
CHECKSUM = hashlib.sha256(CONTENT).hexdigest()


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.ranges.append(self.headers["Range"])
        start = int(server.ranges[-1][6:-1]) if server.ranges[-1] and server.resumes else 0
        self.send_response(416 if start >= len(CONTENT) else 206 if start else 200)
        self.send_header("Content-Range", f"bytes */{len(CONTENT)}")
        self.send_header("Content-Length", str(len(CONTENT[start:])))
        self.end_headers()
        self.wfile.write(CONTENT[start : server.breaks_at])

    def log_message(self, *args):
        pass


@pytest.fixture
def serve(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    server = http.server.HTTPServer(("127.0.0.1", 0), Handler)

    def start(resumes=True, breaks_at=None, context=None):
        server.ranges, server.resumes, server.breaks_at = [], resumes, breaks_at
        if context:
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        return server, f"http{'s' if context else ''}://127.0.0.1:{server.server_port}/a.mat"

    yield start
    server.shutdown()
    server.server_close()


@pytest.mark.parametrize("resumes", [True, False])
def test_a_broken_transfer_leaves_no_file_and_is_resumed(serve, tmp_path, resumes):
    server, url = serve(resumes, breaks_at=4000)
    with pytest.raises(InputError, match="Run again to resume"):
        download(url, tmp_path / "a.mat")
    assert not (tmp_path / "a.mat").exists()
    server.breaks_at = None
    for _ in range(2):
        assert download(url, tmp_path / "a.mat", CHECKSUM).read_bytes() == CONTENT
    assert server.ranges == [None, "bytes=4000-"]


@pytest.mark.parametrize("surplus", [b"", b"more"])
def test_a_part_that_is_complete_or_too_long_gives_the_right_file(serve, tmp_path, surplus):
    (tmp_path / "a.mat.part").write_bytes(CONTENT + surplus)
    assert download(serve()[1], tmp_path / "a.mat").read_bytes() == CONTENT


def test_a_wrong_checksum_is_refused(serve, tmp_path):
    with pytest.raises(InputError, match="does not have the checksum"):
        download(serve()[1], tmp_path / "a.mat", "0" * 64)
    assert not (tmp_path / "a.mat").exists()


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_a_certificate_must_be_trusted(serve, tmp_path, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=test -addext"
    files = ["-keyout", key, "-out", certificate]
    subprocess.run([*request.split(), "subjectAltName=IP:127.0.0.1", *files], check=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    _, url = serve(context=context)
    with pytest.raises(InputError, match="CERTIFICATE_VERIFY_FAILED"):
        download(url, tmp_path / "a.mat")
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    assert download(url, tmp_path / "a.mat").read_bytes() == CONTENT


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

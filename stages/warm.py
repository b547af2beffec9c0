"""Import the libraries once for a whole DVC command, and not in each of its stages.

The first stage leaves a process behind that imports them and waits. Each later stage asks it for
a fork, lends that its standard streams, and ends with its exit status. The process ends with DVC.
A stage that finds none ready runs by itself, as all do off Linux or with ``NEUROSPD_COLD_START``.
"""

import ctypes
import gc
import hashlib
import importlib
import json
import os
import select
import signal
import socket
import struct
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import psutil

SERVE = "--serve"
# None of these starts a thread or a GPU when it is imported, so all survive a fork.
LIBRARIES = (
    *("pandas", "pydantic.main", "pydantic.type_adapter", "ruamel.yaml", "tqdm", "joblib"),
    *("scipy.signal", "scipy.stats", "scipy.io", "torch", "geoopt", "llvmlite.binding"),
    *("sklearn.discriminant_analysis", "sklearn.manifold", "sklearn.pipeline", "sklearn.svm"),
    *("matplotlib.figure", "matplotlib.backends.backend_agg", "pylatexenc.latexencode"),
    *("mne.io", "mne.stats", "requests"),
)
_STAGE = "DVC_STAGE"
_STREAMS = (0, 1, 2)
_PR_SET_PDEATHSIG = 1
_POLL_SECONDS = 0.02
_MOST_BYTES = 2**16


def hand_over(arguments: Sequence[str]) -> None:
    """Have the stage run in a fork, and exit as that does. Return if the caller must run it."""
    if sys.platform != "linux" or os.environ.get("NEUROSPD_COLD_START") or not (dvc := _find_dvc()):
        return
    name = _socket_name(dvc)
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as link:
        try:
            link.connect(f"\0{name}")
            if not _is_ours(link):
                return
            request = json.dumps([os.environ[_STAGE], *arguments]).encode()
            socket.send_fds(link, [request], _STREAMS)
        except OSError:
            command = [sys.executable, "-m", "stages", SERVE, name, str(dvc.pid)]
            silent = subprocess.DEVNULL
            subprocess.Popen(command, stdin=silent, stdout=silent, stderr=silent)
            return
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the fork too, which answers
        answer = b""
        with suppress(ConnectionError):
            answer = link.recv(_MOST_BYTES)
    status = int(answer or -signal.SIGKILL)
    if status < 0:
        cause = ", most often for lack of memory" * (-status == signal.SIGKILL)
        print(f"Error: The stage was ended by signal {-status}{cause}.", file=sys.stderr)
    sys.exit(128 - status if status < 0 else status)


def serve(name: str, dvc_id: str) -> list[str]:
    """Import the libraries and wait. Only a fork returns, with the script that it is to run."""
    dvc, folder = psutil.Process(int(dvc_id)), Path.cwd()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as door:
        door.bind(f"\0{name}")  # fails if an earlier stage's process is still importing
        os.chdir("/")  # DVC may remove an experiment's folder
        gc.disable()
        for library in LIBRARIES:
            if _is_running(dvc):
                importlib.import_module(library)
        gc.freeze()
        gc.enable()
        if not _fork():
            return ["compile_ahead"]
        door.listen()
        while _is_running(dvc):
            if select.select([door], [], [], 0.5)[0]:
                with door.accept()[0] as link:
                    if _is_ours(link) and (arguments := _fork_for(link)):
                        os.chdir(folder)
                        return arguments
    os._exit(0)


def _fork_for(link: socket.socket) -> list[str] | None:
    """Return a request's arguments in a fork. Here, see that fork to its end and return None."""
    request, streams, _, _ = socket.recv_fds(link, _MOST_BYTES, len(_STREAMS))
    if not request:
        return None
    if not (child := _fork()):
        os.environ[_STAGE], *arguments = json.loads(request)
        _become_stage(streams)
        return arguments
    for stream in streams:
        os.close(stream)
    while not (ended := os.waitpid(child, os.WNOHANG))[0]:
        if select.select([link], [], [], _POLL_SECONDS)[0]:  # the process that asked was killed
            os.kill(child, signal.SIGKILL)
    with suppress(ConnectionError):
        link.send(str(os.waitstatus_to_exitcode(ended[1])).encode())
    return None


def _fork() -> int:
    """Fork, such that the copy does not outlive this process."""
    if not (child := os.fork()):
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    return child


def _become_stage(streams: Sequence[int]) -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for number, name, stream in zip(_STREAMS, ("stdin", "stdout", "stderr"), streams, strict=True):
        os.dup2(stream, number)
        os.close(stream)
        old, mode = getattr(sys, name), "w" if number else "r"
        setattr(sys, name, os.fdopen(number, mode, 1, old.encoding, old.errors, closefd=False))
    importlib.invalidate_caches()


def _find_dvc() -> psutil.Process | None:
    """Return the process that started this stage, beyond any shell in between."""
    with suppress(psutil.Error):
        if _STAGE in os.environ:
            return next((p for p in psutil.Process().parents() if _STAGE not in p.environ()), None)
    return None


def _socket_name(dvc: psutil.Process) -> str:
    """Name all that a fork inherits, so that it is as the stage's own process would be."""
    environment = sorted(item for item in os.environ.items() if item[0] != _STAGE)
    identity = repr((dvc.pid, sys.executable, Path.cwd(), environment))
    return f"neurospd-{hashlib.sha256(identity.encode()).hexdigest()}"


def _is_ours(link: socket.socket) -> bool:
    """Tell whether the other end is this user's. A socket without a file has no permissions."""
    credentials = link.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, struct.calcsize("iII"))
    return struct.unpack("iII", credentials)[1] == os.getuid()


def _is_running(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False

import copy
import functools
import gc
import ipaddress
import os
import signal
import socket
import tarfile

import pytest
from hypothesis import HealthCheck, settings

import qenum
from helpers import ROOT, dwave, kite, sampled

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# A shell starts background jobs with Ctrl-C ignored, and the tests that send it would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_finish():
    """The SDKs leave millions of objects, and scanning them for cycles again and again is slow."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 20)


@pytest.fixture(autouse=True)
def isolated(monkeypatch, tmp_path_factory):
    """No test sees the user's accounts or data folder, or reaches beyond this machine."""
    for name in list(os.environ):
        if name.startswith(("DWAVE_", "QISKIT_IBM_")) or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    home = tmp_path_factory.mktemp("home")
    (home / "dwave.conf").write_text("[defaults]\n")
    monkeypatch.setenv("DWAVE_CONFIG_FILE", str(home / "dwave.conf"))
    monkeypatch.setenv("QENUM_DATA_DIR", str(home / "data"))
    monkeypatch.setenv("MPLBACKEND", "agg")

    connect = socket.socket.connect

    def loopback_only(self, address):
        if self.type == socket.SOCK_STREAM and isinstance(address, tuple):
            host = address[0].replace("localhost", "127.0.0.1")
            assert ipaddress.ip_address(host).is_loopback, f"a test tried to reach {address}"
        return connect(self, address)

    monkeypatch.setattr(socket.socket, "connect", loopback_only)


_COPIES = {}


def remembering(copies_beside):
    """Scores of tests lay out the same few problems, and the search follows from its arguments."""

    def remembered(first, source, chip, seed):
        key = (str(first), tuple(source.edges), frozenset(chip), seed)
        if key not in _COPIES:
            _COPIES[key] = copies_beside(first, source, chip, seed)
        return copy.deepcopy(_COPIES[key])

    return remembered


@pytest.fixture
def service(monkeypatch):
    """A loopback D-Wave service, which is also what Ocean's configuration points at."""
    from qenum.testing import LoopbackDWave
    from qenum_backends.dwave import layout

    monkeypatch.setattr(layout, "copies_beside", remembering(layout.copies_beside))
    monkeypatch.setattr("qenum_backends.dwave.connection.FIRST_PAUSE", 0.001)
    with LoopbackDWave() as running:
        for name, value in running.environment.items():
            monkeypatch.setenv(name, value)
        yield running


@pytest.fixture
def unfetched(service):
    """The journal of a run on the kite, whose jobs from the second on were never fetched."""
    service.inject("submit", "hang", after=1)
    with pytest.raises(qenum.BackendError) as caught:
        sampled(qenum.max_clique(kite()), dwave(timeout=0))
    service.release()
    return caught.value.result.journal


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Save text or bytes under a name, and read that as a problem."""
    folder = tmp_path_factory.mktemp("files")

    def read(name, content, **options):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return qenum.read_problem(folder / name, **options)

    return read


@functools.cache
def files_of(release):
    with tarfile.open(ROOT / "tests" / "releases" / release / "files.tar.xz") as archive:
        return {each.name: archive.extractfile(each).read() for each in archive if each.isfile()}


@pytest.fixture
def stored(release, tmp_path):
    """Gives a fresh copy of a file that the release wrote."""

    def stored(name):
        (tmp_path / name).write_bytes(files_of(release)[f"./{name}"])
        return tmp_path / name

    return stored

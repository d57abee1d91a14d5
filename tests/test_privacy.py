"""Patients' data stays local: reading it opens no connection, and leaves nothing in the home folder."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import team_code

# Python's audit hook sees its own sockets in every process. strace, where it works, sees native code's too.
WATCH = """
import os, sys
def watch(event, arguments):
    if event in ("socket.connect", "socket.sendto", "socket.getaddrinfo", "socket.gethostbyname"):
        with open(os.environ["CONNECTIONS"], "a") as file:
            print(event, arguments, file=file)
sys.addaudithook(watch)
"""
# These would hide a library's telemetry, or move its files out of the home folder.
HIDDEN = ("ORT_", "XDG_", "MPLCONFIGDIR", "CI", "GITHUB_")
DEPENDENCIES = (
    "ecgdatakit, edfio, fastapi, h5py, lightgbm, openpyxl, pi_heif, pydicom, sklearn, uvicorn, wfdb"
)


@pytest.fixture
def traces(tmp_path):
    """Run Python with an empty home folder, and return its connections and the files that it left there."""
    home, log, calls = tmp_path / "home", tmp_path / "connections", tmp_path / "calls"
    home.mkdir()
    log.touch()
    calls.touch()
    (tmp_path / "sitecustomize.py").write_text(WATCH)
    env = {name: value for name, value in os.environ.items() if not name.startswith(HIDDEN)}
    env |= dict.fromkeys(["HOME", "USERPROFILE", "APPDATA", "LOCALAPPDATA"], str(home))
    env |= {"PYTHONPATH": str(tmp_path), "CONNECTIONS": str(log)}
    strace = ["strace", "-f", "--seccomp-bpf", "-e", "trace=connect,sendto", "-o", str(calls)]
    if not shutil.which("strace") or subprocess.run([*strace, "true"], capture_output=True).returncode:
        strace = []

    def run(*arguments):
        command = [*strace, sys.executable, *map(str, arguments)]
        done = subprocess.run(
            command, cwd=Path(__file__).parent.parent, env=env, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        native = [line for line in calls.read_text().splitlines() if "AF_INET" in line]
        return log.read_text().splitlines() + native, [path.name for path in home.rglob("*")]

    return run


def test_reading_a_page_and_a_record(traces, cohort, tmp_path):
    record = next(cohort.glob("*.hea"))
    team_code.render(record, tmp_path / "page.png")
    assert traces("-m", "team_code", "classify", tmp_path / "page.png", record) == ([], [])


def test_the_other_readers_libraries(traces):
    assert traces("-c", f"import team_code, {DEPENDENCIES}") == ([], [])


def test_a_connection_and_a_file_would_be_noticed(traces):
    program = """
import pathlib, socket
pathlib.Path.home().joinpath("id").touch()
with socket.create_server(("127.0.0.1", 0)) as server:
    socket.socket().connect(server.getsockname())
"""
    connections, files = traces("-c", program)
    assert connections and files == ["id"]

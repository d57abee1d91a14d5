"""Starting and stopping the server."""

import logging
import signal
import socket
import threading
import webbrowser
from contextlib import suppress
from functools import partial
from pathlib import Path

import python_multipart
import uvicorn
from fastapi import FastAPI

from team_code.errors import InputError, log
from team_code.web import jobs
from team_code.web.access import Access
from team_code.web.app import create_app
from team_code.web.worker import Worker

EVERY_ADDRESS = ("", "0.0.0.0", "::")
SECONDS_TO_FINISH = 1


def run_server(
    host: str, port: int, model: Path | None, device: str, open_browser: bool, code: list[str] | None = None
) -> None:
    access = Access.on(host)
    # Closing the terminal or ending the process must clean up as Ctrl+C does.
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), lambda *_: signal.raise_signal(signal.SIGINT))
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with suppress(KeyboardInterrupt), listen(host, port) as listener:
        log.info("loading the model")
        with Worker(partial(jobs.load, model, device, code)) as worker:
            server = quiet_server(create_app(worker, access))
            page = partial(address, port=listener.getsockname()[1], token=access.token)
            print(page(socket.gethostname() if host in EVERY_ADDRESS else host), flush=True)
            log.info("open that address in a browser. Ctrl+C stops the server.")
            if access.token:
                log.warning("anyone with this token can use the server, and its traffic is not encrypted.")
            if open_browser:
                local = page("localhost" if host in EVERY_ADDRESS else host)
                # Some browsers keep the call waiting until they are closed.
                threading.Thread(target=webbrowser.open, args=(local,), daemon=True).start()
            server.run([listener])


def listen(host: str, port: int) -> socket.socket:
    """Open the socket. This comes before loading the model, so that a port in use is reported at once."""
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except (OSError, TypeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(
            f"cannot listen on {host}, port {port}: {cause}. Choose another --port or --host."
        ) from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # Avoids a 40 ms delay.
    return listener


def address(host: str, port: int, token: str | None) -> str:
    name = f"[{host}]" if ":" in host else host
    return f"http://{name}:{port}/" + (f"?token={token}" if token else "")


def quiet_server(app: FastAPI) -> uvicorn.Server:
    """A server that logs no requests, since logs would hold the token and parts of patients' files."""
    logging.getLogger(python_multipart.__name__).setLevel(logging.CRITICAL)
    config = uvicorn.Config(
        app,
        log_level="critical",
        access_log=False,
        lifespan="off",
        ws="none",
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=SECONDS_TO_FINISH,
    )
    return uvicorn.Server(config)

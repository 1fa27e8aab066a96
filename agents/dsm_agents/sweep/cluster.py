"""Starting Ray on this machine, or joining a cluster."""

import logging
import os
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from typing import Any
from unittest.mock import Mock, patch
from urllib.parse import urlsplit

from dsm_envs.support.errors import InputError, require_extra, shortened

_CONNECT_TIMEOUT_S = 10
# Trials exchange files, not objects. By default Ray would claim 30% of the memory.
_OBJECT_STORE_BYTES = 100 * 2**20
_LOOPBACK_HOSTS = ("localhost", "127.0.0.1", "::1")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def check_address(address: str) -> None:
    """Ray itself retries a wrong address for minutes."""
    if address == "auto":
        return
    try:
        parts = urlsplit(f"//{address}")
        host, port = parts.hostname, parts.port
    except ValueError:
        host = port = None
    if "://" in address or not (host and port):
        raise InputError(
            f"--address: {shortened(address)} is not the head's HOST:PORT, such as head:6379. "
            "Run the sweep on one of the cluster's nodes, with that address or with 'auto'."
        )
    try:
        socket.create_connection((host, port), _CONNECT_TIMEOUT_S).close()
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"--address: nothing answers at {address} ({error}). Check it with `ray status`, "
            "or leave it out to use this machine."
        ) from None


@contextmanager
def ray_session(address: str | None = None, cpus: int | None = None) -> Iterator[None]:
    """The cluster at `address`, or a private Ray with `cpus` that contacts no other host.

    A Ray that the caller has started is used as it is, and left running.
    """
    ray = require_extra("ray", "ray", "a sweep")
    with ExitStack() as stack:
        stack.enter_context(_signal_handlers_kept())
        if not ray.is_initialized():
            stack.enter_context(patch.dict(os.environ, RAY_USAGE_STATS_ENABLED="0"))
            if address is None or urlsplit(f"//{address}").hostname in _LOOPBACK_HOSTS:
                stack.enter_context(_on_loopback())
            stack.callback(ray.shutdown)
            if address is None:
                _start(ray, cpus)
            else:
                _join(ray, address)
        elif address is not None:
            raise InputError("address: this process has joined a Ray already. Leave it out.")
        yield


def _start(ray: Any, cpus: int | None) -> None:
    # Even with the dashboard and the usage statistics off, Ray starts a server whose only job is
    # those statistics, and it asks three clouds' metadata addresses where it runs. There is no
    # option against that.
    no_api_server = _replaced("ray._private.node.Node.start_api_server", Mock())
    # Under `uv run`, Ray would copy the working folder and install the packages again.
    no_copy = _replaced("ray._private.ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV", False)
    with no_api_server, no_copy, patch.dict(os.environ, _ONE_THREAD):
        ray.init(
            address="local",
            num_cpus=cpus,
            num_gpus=0,
            resources={"TPU": 0},  # Ray asks a metadata address about any that it finds
            object_store_memory=_OBJECT_STORE_BYTES,
            include_dashboard=False,
            log_to_driver=False,
            logging_level=logging.CRITICAL,
        )


def _join(ray: Any, address: str) -> None:
    try:
        ray.init(address=address, log_to_driver=False, logging_level=logging.CRITICAL)
    except (ConnectionError, RuntimeError, ray.exceptions.RayError) as error:
        raise InputError(
            f"--address {address}: cannot join it ({' '.join(str(error).split())}). Run the sweep "
            "on one of the cluster's nodes, with the cluster's versions of Python and Ray."
        ) from None


@contextmanager
def _on_loopback() -> Iterator[None]:
    """Ray's own mode for laptops. Otherwise it trades 127.0.0.1 for the outward address."""
    with (
        patch.dict(os.environ, RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0"),
        _replaced("ray._private.ray_constants.ENABLE_RAY_CLUSTER", False),
    ):
        yield


@contextmanager
def _replaced(private_name: str, value: object) -> Iterator[None]:
    with ExitStack() as stack:
        try:
            stack.enter_context(patch(private_name, value))
        except (AttributeError, ImportError):
            raise InputError(
                f"ray: version {version('ray')} has no {private_name}, which is needed to keep it "
                "off the network, so it was not started. Install an earlier one: "
                f'pip install "ray[tune]<{version("ray")}"'
            ) from None
        yield


@contextmanager
def _signal_handlers_kept() -> Iterator[None]:
    """Ray and Tune leave their own behind, which would swallow the caller's next Ctrl-C."""
    numbers = [getattr(signal, name, None) for name in ("SIGINT", "SIGTERM", "SIGUSR1")]
    handlers = {number: signal.getsignal(number) for number in numbers if number}
    try:
        yield
    finally:
        if threading.current_thread() is threading.main_thread():
            for number, handler in handlers.items():
                if handler is not None:
                    signal.signal(number, handler)

"""Kernels that start with the libraries loaded.

Loading them takes longer than some chapters do. So one process loads them and runs nothing else,
and each kernel is a fork of it: a process of its own, which no other chapter has touched.
"""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib import import_module
from multiprocessing.connection import Connection, Pipe
from typing import Any, NoReturn

from isocline.processes import ONE_THREAD, loading_libraries

# The user's threads and matplotlib backend have no say in a report.
VARIABLES = ONE_THREAD | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}

_LOADED = (
    "isocline.public", "isocline.notebook", "isocline.figures", "isocline.theory", "joblib",
    "filelock", "matplotlib.pyplot", "matplotlib.backends.backend_pdf",
    "statsmodels.regression.linear_model", "isocline.dynamics.integrator",
    "isocline.fitting.normal_equations",
)  # fmt: skip
# As in any kernel, a file in the current folder must not be taken for a library.
_START = f"import sys; sys.path[:] = filter(None, sys.path); import {__name__} as k; k.serve()"

_open: ContextVar["Template | None"] = ContextVar("template", default=None)


class ReportFailed(RuntimeError):
    """A notebook did not run to its end. The message gives its name and the error."""


@contextmanager
def warm_kernels() -> Iterator["Template | None"]:
    """Start to load the libraries, unless a caller has. Only on Linux is a fork of them safe."""
    if sys.platform != "linux" or _open.get():
        yield _open.get()
        return
    template = Template()
    token = _open.set(template)
    try:
        yield template
    finally:
        _open.reset(token)
        template.close()


class Template:
    """The process of which the kernels are copies. It ends with this one, and they with it."""

    def __init__(self) -> None:
        self._connection, theirs = Pipe()
        self._lock = threading.Lock()
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-c", _START],
                stdin=theirs.fileno(),
                env=os.environ | VARIABLES,
                start_new_session=True,
            )

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        self._connection.close()

    def provisioner(self, manager: Any) -> Any:
        """What a Jupyter kernel manager needs to get its kernel from here."""
        from jupyter_client.provisioning import LocalProvisioner

        fork = self._fork

        class Forking(LocalProvisioner):
            async def launch_kernel(self, cmd: list[str], **given: Any) -> Any:
                folder = os.path.abspath(given.get("cwd") or os.curdir)  # noqa: PTH100
                process: Any = fork(manager.connection_file, dict(given["env"]), folder)
                self.process, self.pid, self.pgid = process, process.pid, process.pid
                return self.connection_info

        return Forking(parent=manager, kernel_spec=manager.kernel_spec)

    def _fork(self, *request: object) -> "_Fork":
        with self._lock:
            try:
                self._connection.send(request)
                return _Fork(self._connection.recv(), self.process)
            except (EOFError, OSError):
                raise RuntimeError("The kernel did not start.") from None


class _Fork:
    """As much of a `subprocess.Popen` as Jupyter uses, for a process that is not our child."""

    stdin = stdout = stderr = None

    def __init__(self, pid: int, parent: subprocess.Popen) -> None:
        self.pid, self._parent, self._ended = pid, parent, False

    def send_signal(self, number: int) -> None:
        try:
            if not self._ended:  # or its number may be another's by now
                os.kill(self.pid, number)
        except OSError:
            self._ended = True

    def poll(self) -> int | None:
        self.send_signal(0)
        return 1 if self._ended or self._parent.poll() is not None else None

    wait = poll  # Jupyter waits only for what it has seen to end.

    def kill(self) -> None:
        self.send_signal(signal.SIGKILL)


def serve() -> None:
    """The template's own work: load, and then fork for each request on standard input."""
    os.environ["JPY_PARENT_PID"] = str(os.getpid())  # A kernel ends when this process does.
    with loading_libraries():
        sys.modules["debugpy"] = None  # type: ignore[assignment]  # Nobody debugs these kernels.
        import_module("ipykernel.kernelapp")
        import_module("ipykernel.debugger")
        del sys.modules["debugpy"]
        for name in _LOADED:
            with suppress(Exception):  # The chapter that needs it will give the error.
                import_module(name)
    signal.signal(signal.SIGCHLD, _reap)
    with Connection(0) as requests, suppress(EOFError, OSError):
        while True:
            request = requests.recv()
            requests.send(os.fork() or _be_kernel(*request))


def _reap(*_: object) -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def _be_kernel(connection_file: str, variables: Mapping[str, str], folder: str) -> NoReturn:
    import numpy as np
    from ipykernel.kernelapp import launch_new_instance

    try:
        os.setsid()
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(variables)
        np.random.seed()  # noqa: NPY002  (or every chapter would draw the same numbers)
        sys.argv = ["ipykernel_launcher", "-f", connection_file, "--HistoryManager.enabled=False"]
        launch_new_instance()
    except Exception:
        sys.excepthook(*sys.exc_info())
    finally:
        os._exit(1)  # Never back into the template's loop.

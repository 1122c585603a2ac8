"""Run notebooks with papermill, a few at a time, in this interpreter's own kernel."""

import logging
import os
import re
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from pathlib import Path
from typing import Any

import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbformat import NotebookNode

from isocline.fitting.store import STORE_VARIABLE, store_folder
from isocline.notebook.display import FIGURES_VARIABLE, TABLES_VARIABLE
from isocline.progress import announce, working
from isocline.report.kernels import VARIABLES, ReportFailed, Template, warm_kernels
from isocline.report.plan import Run

# Enough for two cores, since a chapter often waits for what another is computing.
WORKERS = 3

_COLOURS = re.compile(r"\x1b\[[0-9;]*m")
_FOLDER_IN_WARNING = re.compile(r"^(?:[A-Z]:)?[/\\].*[/\\](?=[^/\\]+\.py:\d+: )", re.MULTILINE)
# The path of a Unix socket is limited to about 100 bytes.
_LONGEST_SOCKET_FOLDER = 80


def execute(runs: Sequence[Run], downloads: Path | None) -> dict[Run, NotebookNode]:
    """The executed notebooks. Their tables and figures are saved under `downloads`, if given."""
    executed = {}
    # Without a hint, later chapters tend to be the slower ones.
    slowest_first = sorted(runs, key=lambda run: (run.seconds, run.name), reverse=True)
    announce(f"Running {len(runs)} notebook{'s' * (len(runs) != 1)}")
    # Papermill logs a traceback for a kernel that is stopped, on purpose or not, and a warning for
    # a line of parameters with a second "=", such as a formula.
    logger = logging.getLogger("papermill")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    with warm_kernels() as template:
        kernels, pool = _Kernels(template), ThreadPoolExecutor(WORKERS)
        try:
            futures = {pool.submit(_execute, run, downloads, kernels): run for run in slowest_first}
            finished = as_completed(futures)
            for _ in futures:
                with working("Running notebooks"):
                    future = next(finished)
                run = futures[future]
                executed[run], seconds = future.result()
                announce(f"  [{len(executed)}/{len(runs)}] {run.label}  {seconds:.0f} s")
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            kernels.stop()
            pool.shutdown()
            logger.setLevel(level)
    return executed


class _Kernels:
    """Starts the kernels of one report, and ends them all when one notebook fails."""

    def __init__(self, template: Template | None) -> None:
        self._template = template
        self._variables = VARIABLES | {STORE_VARIABLE: store_folder()}
        self._managers: list[Any] = []
        self._stopped = threading.Event()

    def manager_class(self, scratch: str, own: dict[str, str]) -> type:
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        spec = KernelSpec(argv=command, language="python")
        managers, template, variables = self._managers, self._template, self._variables | own

        class Manager(AsyncKernelManager):
            kernel_spec = spec

            async def start_kernel(self, **arguments: Any) -> None:  # type: ignore[override]
                self.connection_file = str(Path(scratch, "kernel.json"))
                # Sockets in a private folder: no port for another kernel to take meanwhile.
                if os.name == "posix" and len(os.fsencode(scratch)) < _LONGEST_SOCKET_FOLDER:
                    self.transport, self.ip = "ipc", str(Path(scratch, "socket"))
                self.provisioner = template.provisioner(self) if template else None
                managers.append(self)
                await super().start_kernel(**arguments | {"env": os.environ | variables})

        return Manager

    def check(self, **_: object) -> None:
        """Called before each cell, for a kernel that was still starting when the rest ended."""
        if self._stopped.is_set():
            raise InterruptedError

    def stop(self) -> None:
        self._stopped.set()
        for manager in self._managers:
            with suppress(AttributeError, OSError):  # not yet started, or already gone
                manager.provisioner.process.kill()


def _execute(run: Run, downloads: Path | None, kernels: _Kernels) -> tuple[NotebookNode, float]:
    start = time.monotonic()
    with tempfile.TemporaryDirectory(prefix="isocline-", ignore_cleanup_errors=True) as scratch:
        variables = {
            "IPYTHONDIR": scratch,  # The user's IPython profile has no say in a report.
            TABLES_VARIABLE: str(downloads.absolute() / run.tables) if downloads else "",
            FIGURES_VARIABLE: str(downloads.absolute() / run.figures) if downloads else "",
        }
        try:
            notebook = papermill.execute_notebook(
                run.notebook,
                None,
                parameters=dict(run.parameters),
                progress_bar=False,
                request_save_on_cell_execute=False,
                start_timeout=120,
                kernel_manager_class=kernels.manager_class(scratch, variables),
                on_cell_start=kernels.check,
                shutdown_kernel="immediate",
            )
        except papermill.PapermillExecutionError as error:
            details = _COLOURS.sub("", "\n".join(error.traceback[1:]))
            raise ReportFailed(
                f"{run.label} failed with {error.ename}: {error.evalue}\n\n{details}".strip()
            ) from None
        except RuntimeError as error:  # the kernel did not start, or died
            raise ReportFailed(f"{run.label} failed: {error}") from None
    # Papermill takes sys.exit(0) for success, though the rest of the notebook has not run.
    if any(out.output_type == "error" and out.ename == "SystemExit" for out in _outputs(notebook)):
        raise ReportFailed(f"{run.label} failed: it called exit before its last cell.")
    return _tidy(notebook), time.monotonic() - start


def _outputs(notebook: NotebookNode) -> list[NotebookNode]:
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def _tidy(notebook: NotebookNode) -> NotebookNode:
    """Without what differs from run to run or machine to machine: times, paths and random ids."""
    notebook.metadata = {
        "kernelspec": notebook.metadata.kernelspec,
        "language_info": {"name": "python"},
    }
    for position, cell in enumerate(notebook.cells):
        cell.id = f"cell-{position}"
        cell.metadata = {"tags": cell.metadata.tags} if cell.metadata.get("tags") else {}
    for output in _outputs(notebook):
        if output.output_type == "stream":
            output.text = _FOLDER_IN_WARNING.sub("", output.text)
    return notebook

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest


@pytest.mark.skipif(os.name != "posix", reason="Windows ends a process without telling it")
def test_a_terminated_report_leaves_no_folder_and_no_kernel(toys, tmp_path):
    started, scratch = tmp_path / "started", tmp_path / "scratch"
    scratch.mkdir()
    toys.add(
        "01_slow",
        f"%import os, time\nprint(os.getpid(), file=open({str(started)!r}, 'w'), flush=True)",
        "%time.sleep(600)",
    )
    command = ["-m", "isocline.cli", "report", "mine.csv", "--notebooks", str(toys.folder)]
    with subprocess.Popen(
        [sys.executable, *command], env=os.environ | {"TMPDIR": str(scratch)}
    ) as process:
        while process.poll() is None and not (started.exists() and started.read_text()):
            time.sleep(0.1)
        assert list(scratch.glob("isocline-*"))
        process.terminate()
    assert process.returncode == -signal.SIGTERM
    assert not list(scratch.glob("isocline-*")) and not list(Path("report").rglob("staging-*"))
    with pytest.raises(ProcessLookupError):
        os.kill(int(started.read_text()), 0)

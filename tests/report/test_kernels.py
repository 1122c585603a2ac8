"""A kernel that is forked must be as good as a new one."""

import os
import signal
import subprocess
import sys
import time
from contextlib import nullcontext
from pathlib import Path

import pytest

from isocline.report import ReportFailed, execute, kernels
from isocline.report.plan import Run
from isocline.report.tailor import blank

forking = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere no kernel is forked")


@pytest.fixture
def outputs(toys):
    """What each of some chapters of one cell shows."""

    def shown(*sources):
        runs = [Run("01_a", blank(toys.notebook("%" + each).cells), {}) for each in sources]
        executed = execute.execute(runs, None)
        return [executed[run].cells[-1].outputs for run in runs]

    return shown


def test_no_chapter_sees_what_another_did(outputs):
    source = """import os, numpy, isocline.policy as policy
assert "left" not in {**globals(), **os.environ, **vars(policy)}
left = os.environ["left"] = policy.left = "behind"
print(numpy.random.rand())"""
    assert len({each.text for (each,) in outputs(source, source, source)}) == 3


@pytest.mark.parametrize("forked", [True, False])
def test_a_kernel_has_the_callers_folder_and_variables_and_shows_plots(
    outputs, forked, monkeypatch
):
    if not forked:
        monkeypatch.setattr(execute, "warm_kernels", nullcontext)
    monkeypatch.setenv("COLOUR", "green")
    Path("my_own.py").write_text("import os; colour = os.environ['COLOUR']")
    text, plot = outputs(
        "import my_own, subprocess; print(my_own.colour, subprocess.call('exit 3', shell=True))",
        "from matplotlib import pyplot; pyplot.plot([1, 2]);",
    )
    assert text[0].text == "green 3\n"
    assert "image/png" in plot[0].data


@forking
def test_a_template_that_has_died_fails_the_report(outputs, monkeypatch):
    template = kernels.Template()
    template.close()
    monkeypatch.setattr(execute, "warm_kernels", lambda: nullcontext(template))
    with pytest.raises(ReportFailed, match="01_a failed: The kernel did not start"):
        outputs("1")


@forking
def test_the_kernels_of_a_killed_report_end(toys):
    toys.add(
        "01_a",
        "%import os; print(os.getpid(), file=open('pid', 'w'), flush=True)",
        "%import time; time.sleep(600)",
    )
    command = ["-m", "isocline.cli", "report", "mine.csv", "--notebooks", "chapters"]
    with subprocess.Popen(
        [sys.executable, *command], env=os.environ | {"TMPDIR": str(Path.cwd())}
    ) as process:
        while not (Path("pid").exists() and Path("pid").read_text()):
            assert process.poll() is None
            time.sleep(0.05)
        process.kill()
    pid, deadline = int(Path("pid").read_text()), time.monotonic() + 60
    while is_running(pid):
        if time.monotonic() > deadline:
            os.kill(pid, signal.SIGKILL)
            pytest.fail("The kernel outlived its report.")
        time.sleep(0.05)


def is_running(pid):
    """An orphan that has ended stays listed if nothing collects it, as in many containers."""
    try:
        return ") Z " not in Path(f"/proc/{pid}/stat").read_text()
    except OSError:
        return False

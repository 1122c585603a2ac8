import json
import os
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pytest

from isocline.cli import main
from isocline.processes import forking, shared_out

EXAMPLES = Path(__file__).parents[1] / "data" / "examples"
pytestmark = [
    pytest.mark.skipif(
        sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="nothing is forked"
    ),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
]


def after(path):
    """Holds this process back until the copy has reached a task."""
    while not path.exists():
        time.sleep(0.01)
    return os.getpid()


def reached(path, then=os.getpid):
    path.touch()
    return then()


def test_nothing_is_forked_unasked():
    assert shared_out([os.getpid] * 3, "") == [os.getpid()] * 3


def test_results_come_in_order_from_both_processes(tmp_path):
    mark = tmp_path / "mark"
    with forking(True):
        first, second, *rest = shared_out(
            [partial(after, mark), partial(reached, mark), *(partial(int, k) for k in "123")], ""
        )
    assert first == os.getpid() != second and rest == [1, 2, 3]


@pytest.mark.parametrize(
    "fault", [lambda: os.kill(os.getpid(), signal.SIGKILL), lambda: 1 / 0, lambda: lambda: None]
)
def test_what_the_copy_cannot_deliver_is_done_here(tmp_path, fault, capfd):
    mark, here = tmp_path / "mark", os.getpid()
    last = partial(reached, mark, lambda: "here" if os.getpid() == here else fault())
    with forking(True):
        assert shared_out([partial(after, mark), last], "") == [here, "here"]
    assert capfd.readouterr() == ("", "")


def test_an_error_here_ends_the_copy(tmp_path):
    mark = tmp_path / "mark"

    def endless():
        (tmp_path / "pid").write_text(str(os.getpid()))
        reached(mark, signal.pause)

    with forking(True), pytest.raises(ZeroDivisionError):
        shared_out([lambda: after(mark) / 0, endless], "")
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)


@pytest.mark.parametrize("name", ["response.csv", "batch.toml"])
def test_the_command_gives_what_one_process_gives(name, capsys):
    words = ["fit", str(EXAMPLES / name), "--json", "--resamples", "40"]
    forked = subprocess.check_output([sys.executable, "-m", "isocline.cli", *words], text=True)
    assert main(words) == 0
    assert json.loads(forked) == json.loads(capsys.readouterr().out)

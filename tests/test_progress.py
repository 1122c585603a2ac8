"""Progress is drawn on a real pseudo-terminal. The tests wait for text, and time nothing."""

import io
import os
import select
import sys
import threading
from contextlib import contextmanager, redirect_stderr

import pytest
from joblib import Parallel, delayed

from isocline import Community, progress
from isocline.dynamics.lag_map import lag_map
from isocline.progress import track, working

termios = pytest.importorskip("termios")


class Terminal:
    def __init__(self, reader, stream):
        self.reader, self.stream, self.text = reader, stream, ""

    def wait_for(self, expected):
        while expected not in self.text:
            assert select.select([self.reader], [], [], 60)[0], (expected, self.text)
            self.text += os.read(self.reader, 4096).decode()

    def everything(self):
        print("<end>", end="", file=self.stream, flush=True)
        self.wait_for("<end>")
        return self.text.removesuffix("<end>")

    def visible(self):
        """What is left on the line, once each carriage return has had its effect."""
        line = ""
        for piece in self.everything().split("\r"):
            line = piece + line[len(piece) :]
        return line.strip()


@contextmanager
def terminal(columns=100):
    reader, writer = os.openpty()
    termios.tcsetwinsize(writer, (24, columns))
    with os.fdopen(writer, "w", encoding="utf-8") as stream, redirect_stderr(stream):
        yield Terminal(reader, stream)
    os.close(reader)


@pytest.fixture
def at_once(monkeypatch):
    monkeypatch.setattr(progress, "DELAY", 0)
    monkeypatch.setattr(progress, "INTERVAL", 0.005)


def drawing():
    return progress._line is not None


def test_one_slow_item_is_shown_after_the_delay_and_then_cleared():
    with terminal() as screen:
        for _ in track(["slow"], "Fitting"):
            screen.wait_for("left")
        assert screen.text.startswith("\rFitting 0/1")
        assert "00:00" not in screen.text and "00:01" not in screen.text
        assert screen.visible() == ""


def test_quick_work_draws_nothing(monkeypatch):
    monkeypatch.setattr(progress, "DELAY", 3600)
    with terminal() as screen:
        with working("Fitting"):
            assert list(track(iter("abc"), "Spelling")) == ["a", "b", "c"]
        assert screen.everything() == ""


@pytest.mark.usefixtures("at_once")
def test_nested_work_shares_one_line():
    with terminal() as screen:
        for model in track(range(2), "Models"):
            for draw in track(iter(range(3)), "Draws", total=3):
                screen.wait_for(f"Models {model}/2 > Draws {draw}/3")
            with working("Profile"):
                screen.wait_for(f"Models {model}/2 > Profile 00:")
        assert screen.visible() == ""
        assert "\n" not in screen.text


@pytest.mark.usefixtures("at_once")
def test_an_error_or_a_break_clears_the_line():
    with terminal() as screen:
        for _ in track(range(3), "Stopping"):
            screen.wait_for("Stopping")
            break
        with pytest.raises(KeyboardInterrupt), working("Outer"):
            for _ in track(range(3), "Inner"):
                screen.wait_for("Inner")
                raise KeyboardInterrupt
        assert (screen.visible(), drawing()) == ("", False)


@pytest.mark.usefixtures("at_once")
def test_awkward_text_stays_on_a_narrow_line():
    with terminal(columns=60) as screen:
        for _ in track([1], "a\nb\x1b{c}" + "long " * 40):
            screen.wait_for("left")
        assert screen.text.startswith("\ra b {c}")
        assert max(map(len, screen.everything().split("\r"))) < 60


@pytest.mark.parametrize("stream", [io.StringIO(), None])
def test_nothing_is_drawn_without_a_terminal(stream):
    with redirect_stderr(stream), working("Fitting"):
        assert not drawing()


def test_only_the_main_thread_draws():
    seen = []

    def work():
        with working("Fitting"):
            seen.append(drawing())

    with terminal():
        work()
        thread = threading.Thread(target=work)
        thread.start()
        thread.join()
    assert seen == [True, False]


def test_a_worker_process_does_not_draw():
    def work():
        with os.fdopen(os.openpty()[1], "w") as stream, redirect_stderr(stream), working("Fitting"):
            return sys.stderr.isatty(), progress._line is None

    assert Parallel(n_jobs=2)([delayed(work)()]) == [(True, True)]


def test_equilibria_and_lag_maps_count_their_work(monkeypatch):
    tasks = []

    @contextmanager
    def recorded(task):
        tasks.append(task)
        yield

    monkeypatch.setattr(progress, "_shown", recorded)
    alike = {"r": 1, "K": 100, "alpha": 0.5}
    pair = Community.of("lotka-volterra", {"a": alike, "b": alike})
    pair.equilibria()
    lag_map(pair, [0.5] * 15, [0.5] * 10, [10, 20], 5)
    counts = {task.description: (task.done, task.total) for task in tasks}
    assert counts == {"Finding equilibria": (4, 4), "Simulating lags": (2, 2)}

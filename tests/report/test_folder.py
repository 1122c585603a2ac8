import signal
import threading
from pathlib import Path

import pytest

from isocline.errors import InputError
from isocline.report.folder import claim


def publish(out, files, inputs=()):
    with claim(out, inputs) as folder:
        for name, text in files.items():
            (folder.staging / name).parent.mkdir(parents=True, exist_ok=True)
            (folder.staging / name).write_text(text)
        folder.publish()


def contents(out):
    files = (file for file in out.rglob("*") if file.is_file() and ".isocline" not in file.parts)
    return {file.relative_to(out).as_posix(): file.read_text() for file in files}


def test_only_untouched_files_of_the_last_report_are_removed(tmp_path):
    old = ["index.html", "gone/a.csv", "tables/stale.csv", "tables/edited.csv", "tables/input.csv"]
    publish(tmp_path, dict.fromkeys(old, "old"))
    (tmp_path / "tables/edited.csv").write_text("mine")
    (tmp_path / "tables/notes.txt").write_text("mine")
    publish(tmp_path, {"index.html": "new"}, [tmp_path / "tables/input.csv"])
    assert contents(tmp_path) == {
        "index.html": "new",
        "tables/edited.csv": "mine",
        "tables/notes.txt": "mine",
        "tables/input.csv": "old",
    }
    assert not (tmp_path / "gone").exists()


@pytest.mark.parametrize(
    "name", ["b.html", "c.html", "tables"], ids=["edited", "foreign", "parent"]
)
def test_a_file_of_the_user_stops_everything(tmp_path, name):
    publish(tmp_path, {"a.html": "old", "b.html": "old"})
    (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"would overwrite {name}"):
        publish(tmp_path, dict.fromkeys(["a.html", "b.html", "c.html", "tables/t.csv"], "new"))
    assert contents(tmp_path) == before


def test_nothing_is_written_through_a_link(tmp_path):
    for name in ("out", "elsewhere"):
        (tmp_path / name).mkdir()
    (tmp_path / "out/tables").symlink_to(tmp_path / "elsewhere")
    with pytest.raises(InputError):
        publish(tmp_path / "out", {"tables/t.csv": "new"})
    assert not contents(tmp_path / "elsewhere")


def on_moving(monkeypatch, name, action):
    replace = Path.replace

    def disturbed(self, target):
        if Path(target).name == name:
            action()
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", disturbed)


def test_an_interrupt_waits_for_the_last_move(tmp_path, monkeypatch):
    publish(tmp_path, {"a.html": "old", "index.html": "old"})
    on_moving(monkeypatch, "a.html", lambda: signal.raise_signal(signal.SIGINT))
    # A shell's background jobs start with SIGINT ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        publish(tmp_path, {"a.html": "new", "index.html": "new"})
    assert contents(tmp_path) == {"a.html": "new", "index.html": "new"}


def test_the_next_run_takes_over_from_a_crash_between_moves(tmp_path, monkeypatch):
    publish(tmp_path, {"a.html": "1", "index.html": "1"})
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        on_moving(patch, "index.html", lambda: 1 / 0)
        publish(tmp_path, {"a.html": "2", "b.html": "2", "index.html": "2"})
    publish(tmp_path, {"a.html": "3", "index.html": "3"})
    assert contents(tmp_path) == {"a.html": "3", "index.html": "3"}


def test_a_second_run_waits_for_the_first(tmp_path, monkeypatch):
    waiting = threading.Event()
    monkeypatch.setattr("isocline.report.folder.announce", lambda _: waiting.set())
    second = threading.Thread(target=publish, args=(tmp_path, {"index.html": "second"}))
    with claim(tmp_path) as first:
        second.start()
        assert waiting.wait(60)
        (first.staging / "first.html").write_text("first")
        first.publish()
    second.join()
    assert contents(tmp_path) == {"index.html": "second"}


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "out").write_text("mine")
    with pytest.raises(InputError, match="Cannot write a report"):
        publish(tmp_path / "out", {})

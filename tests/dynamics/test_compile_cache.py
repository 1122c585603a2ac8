"""Whatever happens to the cache of compiled code, a new process gives the right numbers quietly."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import pytest

import isocline
from isocline import cache

# Stands in for the package's __init__, which takes seconds to import and compiles nothing.
BARE_PACKAGE = """
import sys, types
for name in ("isocline", "isocline.dynamics"):
    sys.modules[name] = types.ModuleType(name)
    sys.modules[name].__path__ = [sys.argv[1] + "/" + name.replace(".", "/")]
"""
SMALL = """
import ctypes
from llvmlite import ir
from isocline.dynamics.compiling import address_of
from isocline.outer import outer

def triple(name):
    written.append(name)
    real = ir.DoubleType()
    function = ir.Function(ir.Module(), ir.FunctionType(real, [real]), name)
    code = ir.IRBuilder(function.append_basic_block())
    code.ret(code.fmul(real(3), function.args[0]))
    return function.module

written = []
call = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(address_of("triple", triple))
print(outer(1.0), call(2.0), len(written), len(outer.stats.cache_hits))
"""
HEADER = "from isocline.dynamics.compiling import compiled, compiled_in_place\n"
INNER = HEADER + "@compiled_in_place\ndef inner(x):\n    return x + 1\n"
OUTER = (
    HEADER + "from isocline.inner import inner\n@compiled\ndef outer(x):\n    return 2 * inner(x)\n"
)
BUILT, REUSED = "4.0 6.0 1 0", "4.0 6.0 0 1"


def run(script, folder, *arguments):
    done = subprocess.run(
        [sys.executable, "-B", "-c", script, *map(str, arguments)],
        env=os.environ | {"ISOCLINE_CACHE": str(folder)},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


@pytest.fixture
def small(tmp_path):
    """Runs two compiled files and a generated one, in a copy of the code that compiles them."""
    package = tmp_path / "isocline"
    (package / "dynamics").mkdir(parents=True)
    for name in ("cache.py", "dynamics/compiling.py"):
        shutil.copy(Path(isocline.__file__).parent / name, package / name)
    (package / "inner.py").write_text(INNER)
    (package / "outer.py").write_text(OUTER)
    return lambda: run(BARE_PACKAGE + SMALL, tmp_path / "cache", tmp_path)


def truncated(content):
    return content[: len(content) * 3 // 4]


def overwritten(content):
    middle = len(content) // 2
    return content[:middle] + bytes(16) + content[middle + 16 :]


def test_a_damaged_cache_is_rebuilt_and_then_used(small, tmp_path):
    assert small() == BUILT
    for damage in (truncated, overwritten, lambda _: b"\xff garbage"):
        files = list((tmp_path / "cache").iterdir())
        assert {file.suffix for file in files} <= {".nbc", ".lock"} and len(files) >= 2
        for file in files:
            file.write_bytes(damage(file.read_bytes()))
        assert small() == BUILT
    assert small() == REUSED


def test_a_change_in_a_called_file_recompiles_its_callers_and_removes_nothing(small, tmp_path):
    inner = tmp_path / "isocline" / "inner.py"
    assert small() == BUILT
    inner.write_text(INNER.replace("x + 1", "x + 2"))
    assert small() == "6.0 6.0 0 0"
    inner.write_text(INNER)
    inner.with_name("plain.py").write_text("# Nothing here is compiled.\n")
    assert small() == REUSED


def test_a_process_waits_for_what_another_is_making(tmp_path, monkeypatch):
    monkeypatch.setenv("ISOCLINE_CACHE", str(tmp_path))

    def fetch():
        with cache.making("a"):
            return cache.load("a")

    with ThreadPoolExecutor() as pool:
        with cache.making("a"):
            other = pool.submit(fetch)
            wait([other], timeout=0.3)
            cache.save("a", b"made")
        assert other.result() == b"made"


def test_a_cache_that_cannot_be_written_is_done_without(small, tmp_path):
    (tmp_path / "cache").write_text("A file is in the way.")
    assert small() == BUILT


def test_simulations_survive_the_cache_being_deleted_while_python_runs(tmp_path):
    script = """
import os, shutil
from isocline import Community

for model, more in [("lotka-volterra", {}), ("theta", {"theta": 1})]:
    alone = Community.of(model, {"x": {"r": 1, "K": 1} | more})
    print(alone.simulate([0.5], 1).final["x"])
    shutil.rmtree(os.environ["ISOCLINE_CACHE"])
"""
    logistic = 1 / (1 + 2.718281828459045**-1)
    found = [float(line) for line in run(script, tmp_path / "cache").split()]
    assert found == pytest.approx([logistic, logistic])


def test_no_change_of_a_byte_or_of_the_name_goes_unnoticed(tmp_path, monkeypatch):
    monkeypatch.setenv("ISOCLINE_CACHE", str(tmp_path))
    cache.save("a", b"one\ntwo")
    whole = (tmp_path / "a").read_bytes()
    assert cache.load("a") == b"one\ntwo"
    (tmp_path / "b").write_bytes(whole)
    assert cache.load("b") is None
    for place in range(len(whole)):
        for damaged in (whole[:place], whole[:place] + b"?" + whole[place + 1 :]):
            (tmp_path / "a").write_bytes(damaged)
            assert cache.load("a") is None

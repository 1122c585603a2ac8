"""For the Makefile: print a report's folder, and a hash of everything that it is made from.

Usage: fingerprint.py DATA OPTIONS, where either may be empty. It runs before anything is
installed, so it uses the standard library alone. Bad input is left for `isocline` to explain.
"""

import hashlib
import re
import secrets
import shlex
import sys
import tomllib
from contextlib import suppress
from pathlib import Path


def folder(data: str, options: str) -> str:
    if not data and not options:
        return "build/report"
    path = Path(data or "report").absolute()
    name = path.parent.name if path.name == "study.toml" else path.stem
    words = re.findall(r"[a-z0-9]+", name.lower()[:40])
    return "build/" + "-".join([*words, digest(ascii((str(path), options)).encode())[:6]])


def inputs(data: str, options: str) -> list[Path]:
    files = [Path("requirements.lock"), Path("pyproject.toml"), *notebooks(Path("notebooks"))]
    for top in ("src", "data"):
        files += [file for file in Path(top).rglob("*") if is_source(file)]
    named = [Path(data).expanduser()] if data else []
    with suppress(ValueError, RuntimeError):
        words = [word.removeprefix("--notebooks=") for word in shlex.split(options)]
        named += [Path(word).expanduser() for word in words]
    for path in named:
        files.append(path)
        with suppress(OSError):
            if path.suffix.lower() == ".toml":
                files += [*notebooks(path.parent), table_of(path)]
            else:
                files += notebooks(path)
    return sorted(files)


def notebooks(folder: Path) -> list[Path]:
    """With those of its subfolders, but not a report's own copies or JupyterLab's checkpoints."""
    inner = (path for path in folder.glob("[!.]*/*.ipynb") if path.parent.name != "notebooks")
    return [*folder.glob("*.ipynb"), *inner]


def table_of(study: Path) -> Path:
    name = tomllib.loads(study.read_text(encoding="utf-8-sig")).get("data", "")
    return study.parent / Path(str(name).strip().replace("\\", "/")).expanduser()


def is_source(file: Path) -> bool:
    return not any(part.startswith((".", "__pycache__")) for part in file.parts)


def fingerprint(files: list[Path]) -> str:
    contents = []
    for file in files:
        with suppress(OSError, ValueError):
            contents.append((str(file), digest(file.read_bytes())))
    return digest(ascii(contents).encode())[:16]


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


if __name__ == "__main__":
    try:
        state = fingerprint(inputs(*sys.argv[1:]))
    except ValueError:  # a study file that cannot be read here is never up to date
        state = secrets.token_hex(8)
    print(folder(*sys.argv[1:]), state)

"""The `isocline` command."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from contextlib import nullcontext

from isocline import __version__
from isocline.errors import InputError
from isocline.processes import loading_libraries

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0 on success, 1 if a notebook fails, and 2 on bad input."""
    if arguments is None and sys.argv[1:] == ["--version"]:
        print("isocline", __version__)
        return 0
    with loading_libraries() if arguments is None else nullcontext():
        from isocline.cli.arguments import parser
        from isocline.data.wording import printable
        from isocline.quiet import quietly
    if arguments is None:
        atexit.register(gc.freeze)
    given = parser().parse_args((sys.argv[1:] if arguments is None else arguments) or ["--help"])
    given.owns_process = arguments is None
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")
    try:
        with quietly():
            status = given.run(given) or 0
        sys.stdout.flush()
        return int(status)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (InputError, OSError) as error:
        lines = list(map(printable, str(error).splitlines()))
        if given.command != "check" and any(x.startswith("  isocline check ") for x in lines):
            lines.append(
                f"Once that reads as you meant, add its options to isocline {given.command}."
            )
        status = 2
    except KeyboardInterrupt:
        lines, status = ["interrupted"], 130
    # Only now that the traceback is gone has any line of progress been cleared.
    print("isocline:", "\n".join(lines), file=sys.stderr)
    return status

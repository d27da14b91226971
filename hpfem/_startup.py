"""Lets Ctrl-C end the command with one line while Python is still importing it.

The package, and with it NumPy and SciPy, is loaded before `cli.main` can catch anything, so this
comes first. It does nothing in a program that merely imports hpfem.
"""

import os
import signal
import sys

STOP_SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]


def _is_the_command() -> bool:
    program = sys.argv[0] if sys.argv else ""
    if program == "-m":  # while Python looks for the module, only the original line names it
        return sys.orig_argv[-len(sys.argv) :][:1] in (["hpfem"], ["-mhpfem"])
    return os.path.basename(program) in ("hpfem", "hpfem.exe")


def _leave(*_: object) -> None:
    """At once, since an import can swallow an exception or turn it into another."""
    os.write(2, b"hpfem: interrupted\n")
    os._exit(130)


if _is_the_command() and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
    signal.signal(signal.SIGINT, _leave)

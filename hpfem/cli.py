"""The ``hpfem`` command."""

import argparse
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from . import __version__
from .experiments import parameters
from .runner import reproduce
from .runner.kernel import NotebookError


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"hpfem: error: {message}; see {self.prog} --help\n")

    def _parse_optional(self, word: str) -> Any:
        """Take -1e-4 as a value, which argparse does for -1 only."""
        return None if word[1:2].isdigit() or word[1:2] == "." else super()._parse_optional(word)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="hpfem", description="Reproduce the figures of hpfem's notebooks.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command")
    figures = commands.add_parser(
        "figures",
        help="run the notebooks through papermill and write their figures",
        description="Run notebooks through papermill. A parameter goes to all that have it.",
        epilog=f"parameters: {', '.join(parameters.CHECKS)}",
    )
    figures.add_argument(
        "notebooks",
        nargs="*",
        metavar="NOTEBOOK",
        help=f"a name, or the path of your copy (default: {' '.join(reproduce.FIGURE_NOTEBOOKS)})",
    )
    figures.add_argument("--out", metavar="DIR", help="where the figures go (default: figures)")
    figures.add_argument(
        "-p",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a parameter",
    )
    figures.add_argument(
        "-f",
        action="append",
        default=[],
        metavar="FILE",
        help="parameters in YAML or JSON; -p wins",
    )
    notebooks = commands.add_parser("notebooks", help="copy the notebooks out, overwriting nothing")
    notebooks.add_argument("folder", nargs="?", default="notebooks", help="default: notebooks")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    parser = _parser()
    arguments, rest = parser.parse_known_args(argv)
    if arguments.command == "figures" and not any(word.startswith("-") for word in rest):
        arguments.notebooks += rest  # names that follow an option
    elif rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        if arguments.command == "figures":
            _figures(arguments)
        elif arguments.command == "notebooks":
            _notebooks(Path(arguments.folder).expanduser())
        else:
            parser.print_help()
    except (ValueError, TypeError, OSError, NotebookError) as error:
        print("hpfem: error:", *str(error).split(), file=sys.stderr)
        return 1 if isinstance(error, NotebookError) else 2
    except KeyboardInterrupt:
        print("hpfem: interrupted; the earlier figures are whole", file=sys.stderr)
        return 130
    finally:
        signal.signal(signal.SIGTERM, previous)
    return 0


def _figures(arguments: argparse.Namespace) -> None:
    values: dict[str, Any] = {}
    for file in arguments.f:
        values |= parameters.read(Path(file))
    values |= dict(arguments.p)
    if arguments.out is not None:
        values["output_dir"] = arguments.out
    out = Path(
        parameters.checked({"output_dir": values.pop("output_dir", "figures")})["output_dir"]
    )
    written = reproduce.run(arguments.notebooks, values, out)
    print(
        f"Wrote {len(written)} files to {out}:",
        *dict.fromkeys(path.stem for path in written),
        sep="\n  ",
    )


def _notebooks(folder: Path) -> None:
    copied, kept = reproduce.copy_notebooks(folder)
    print(f"Copied {len(copied)} notebooks to {folder}")
    for path in kept:
        print(f"  kept your {path}")

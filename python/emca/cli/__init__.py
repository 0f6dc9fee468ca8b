"""The `emca` command: parse, call the library, print."""

import argparse
import io
import os
import re
import signal
import sys
import threading
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version

from emca.cli.arguments import BAD_INPUT, CLOSED_PIPE, FAILED, INTERRUPTED
from emca.errors import EmcaError, why_missing
from emca.system import STOP_SIGNALS

# Command -> (module, summary). Only the chosen command's module is imported.
_COMMANDS = {
    "demo": ("demo", "generate an instance, solve and check it, and draw the plan"),
    "generate": ("generate", "draw an instance with the C generator"),
    "import": ("import_network", "build an instance from your own sites and traffic"),
    "solve": ("solve", "plan a network"),
    "check": ("check", "verify a solution against constraints (1)-(11)"),
    "plot": ("plot", "draw an instance or a solution"),
    "export": ("export", "write the model as MPS or LP, or a plan as CSV or GeoJSON"),
    "script": ("script", "run an AMPL script, with or without AMPL"),
    "compare": ("compare", "compare solvers and methods on your instances"),
    "tradeoff": ("tradeoff", "find the plans from least building cost to least energy"),
    "reproduce": ("reproduce", "regenerate the tables and figures of Chapter 6"),
    "doctor": ("doctor", "say which engines and solvers are available"),
}


def main(arguments: Sequence[str] | None = None) -> int:
    status = _run(_with_negative_lists(sys.argv[1:] if arguments is None else arguments))
    if arguments is None and threading.active_count() > 1:  # this process is the command's own
        from emca.cli.leaving import leave_soon

        leave_soon(status)
    return status


def _run(words: list[str]) -> int:
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # it was closed before we started
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for ids that the locale cannot spell
    # Under nohup a hangup is ignored, and stays so.
    taken = [number for number in STOP_SIGNALS[1:] if signal.getsignal(number) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, signal.default_int_handler)
    try:
        options = _parser(words[0] if words else "").parse_args(words)
        status: int = options.run(options)
        sys.stdout.flush()
        return status
    except EmcaError as error:
        print(f"emca: {error}", file=sys.stderr)
        return BAD_INPUT if error.is_usage_error else FAILED
    except ModuleNotFoundError as error:
        print(f"emca: {why_missing(error.name or '')}", file=sys.stderr)
        return BAD_INPUT
    except MemoryError:
        print("emca: out of memory; try a smaller instance or fewer --jobs", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("emca: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return CLOSED_PIPE
    except OSError as error:  # such as a full disk under the solvers' scratch files
        print(f"emca: {error}", file=sys.stderr)
        return BAD_INPUT
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


def _with_negative_lists(given: Sequence[str]) -> list[str]:
    """Return the words with `--box -3.7,...` joined, lest argparse take it for two options."""
    words: list[str] = []
    for word in given:
        if re.match(r"-[\d.]+,", word) and words and re.fullmatch(r"--[\w-]+", words[-1]):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="emca",
        description="Plan a cellular network for least building and energy cost (Raco, 2014).",
        epilog="example:\n  emca generate 40_30_400_1 -o a.dat\n  emca solve a.dat -o a.json",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"emca {version('emca')}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, (module, summary) in _COMMANDS.items():
        command = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        if name == chosen:
            code = import_module(f"emca.cli.{module}")
            code.configure(command)
            command.set_defaults(run=code.run)
    return parser

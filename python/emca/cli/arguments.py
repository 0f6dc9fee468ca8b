"""Arguments and exit statuses that several commands share."""

import argparse

from emca.formats.brackets import split

DONE = 0
FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130
CLOSED_PIPE = 141


def examples(parser: argparse.ArgumentParser, *commands: str) -> None:
    lines = "\n".join(f"  {command}" for command in commands)
    heading = "examples" if len(commands) > 1 else "example"
    parser.epilog = f"{heading}:\n{lines}"


def _name_and_value(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not name or not equals:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")
    return name, value


def add_pairs(parser: argparse.ArgumentParser, *flags: str, help: str) -> None:
    parser.add_argument(
        *flags, action="append", default=[], type=_name_and_value, metavar="NAME=VALUE", help=help
    )


def add_engine(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--engine",
        choices=("auto", "ampl", "embedded"),
        default="auto",
        help="auto (the default) takes AMPL if it can run the job",
    )


def add_model(parser: argparse.ArgumentParser, remark: str = "") -> None:
    parser.add_argument("--model", metavar="MY.mod", help=f"your own version of emca.mod{remark}")
    parser.add_argument("--data", metavar="MY.dat", help="the data that your model adds")


def comma_list(text: str) -> list[str]:
    items = split(text, ",")
    if not all(items):
        raise argparse.ArgumentTypeError(f"expected a list such as a,b,c, not {text!r}")
    return list(dict.fromkeys(items))

"""The `rddsa` command. Each command imports its own code: the server's process must not load the analysis."""

import signal
import sys
from importlib import import_module

from rddsa import __version__
from rddsa._base.errors import InputError
from rddsa._cli.options import SUMMARIES, parse_options
from rddsa._report.text import tell

BAD_USAGE = 2
_HELP = "\n".join([
    "usage: rddsa COMMAND [options]\n",
    "Proves, from the state of a running Java program, that the rest of the run cannot fail.\n",
    *(f"  {name:11} {summary}" for name, summary in SUMMARIES.items()),
    "\nfor example:",
    "  rddsa run --log run.jsonl -jar server.jar",
    "  rddsa explain run.jsonl",
    "\n`rddsa COMMAND --help` lists a command's options, and `rddsa --version` prints the version.",
])  # fmt: skip
_ANALYSING = ("check", "invariants", "summary", "verify")


def main() -> int:
    if len(sys.argv) > 1 and sys.argv[1] in _ANALYSING:
        from rddsa._engine.budget import spare_the_collector
        from rddsa._engine.faults import allow_deep_recursion

        spare_the_collector()
        allow_deep_recursion()
    try:
        return _dispatch(sys.argv[1:])
    except InputError as error:
        tell(str(error))
        return BAD_USAGE
    except KeyboardInterrupt:
        return 128 + signal.SIGINT


def _dispatch(words: list[str]) -> int:
    match words:
        case ["run", *rest]:
            from rddsa._cli.run import run

            run(*parse_options("run", rest))
        case ["check", *rest]:
            parsed = parse_options("check", rest)
            from rddsa._cli.check import check

            return check(*parsed)
        case ["explain" | "status" | "view" as name, *rest]:
            from rddsa._cli import readers

            return {"explain": readers.explain, "status": readers.status, "view": readers.view}[name](rest)
        case ["verify", *rest]:
            from rddsa._cli.verify import verify_command

            return verify_command(rest)
        case [name, *rest] if name in SUMMARIES:
            # Every other command has a module, and in it a function, of its own name.
            return int(getattr(import_module(f"rddsa._cli.{name}"), name)(rest))
        case ["--version"]:
            print(f"rddsa {__version__}")
        case ["-h" | "--help" | "help"]:
            print(_HELP)
        case _:
            problem = f"unknown command {words[0]!r}" if words else "no command given"
            raise InputError(f"{problem}; the commands are {', '.join(SUMMARIES)}")
    return 0

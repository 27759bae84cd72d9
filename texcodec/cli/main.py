"""The entry point. It imports the rest only once Ctrl-C can be answered."""

import gc
import os
import re
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

_INTERRUPTED = 130
"""The exit status after Ctrl-C: 128 + SIGINT, as shells report it."""
_PIPE_CLOSED = 141
"""The exit status after a closed pipe: 128 + SIGPIPE."""


def _joined(words: Sequence[str]) -> list[str]:
    """`--window -8,0,4,4` as one word, or argparse would take the numbers for a flag."""
    joined: list[str] = []
    for word in words:
        if joined[-1:] in (["--window"], ["--region"]) and re.match(r"-\d", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _interrupted() -> int:
    if sys.stderr is not None:
        sys.stderr.write("texcodec: interrupted; no file was left half written\n")
    return _INTERRUPTED


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command line, and return its exit status."""
    from texcodec.cli import commands, parser
    from texcodec.cli.console import Console
    from texcodec.cli.jobs import UsageError, expanded, explained
    from texcodec.cli.protecting import check_outputs
    from texcodec.errors import TexcodecError
    from texcodec.limits import Limits

    words = sys.argv[1:] if argv is None else argv
    if any("\0" in word for word in words):
        Console(quiet=False).error("an argument holds a NUL character, which no path may")
        return 2
    args = parser.build().parse_args(_joined(words))
    if "inputs" in args:
        args.inputs = expanded(args.inputs)
    args.limits, console = Limits(**dict(args.limit)), Console(args.quiet)
    try:
        check_outputs(args)
        return int(getattr(commands, args.command)(args, console))
    except UsageError as error:
        console.error(f"{error}; see texcodec {args.command} --help")
        return 2
    except BrokenPipeError:
        return _PIPE_CLOSED
    except (TexcodecError, MemoryError, OSError) as error:
        console.error(explained(error))
        return 1
    except KeyboardInterrupt:
        return _interrupted()


def run() -> NoReturn:
    """Set up the process for the command line, run `main`, and exit."""
    if getattr(sys, "frozen", False):  # a worker starts as this program, and must not run it
        import multiprocessing

        multiprocessing.freeze_support()
    # Our matrices are small, and idle BLAS threads would spin on the cores that we use.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Collecting the objects that importing Numba makes takes longer than a small decode.
    gc.set_threshold(200_000)
    signals = []

    def interrupt(number: int, _: object) -> NoReturn:
        signals.append(number)
        raise KeyboardInterrupt

    try:
        signal.signal(signal.SIGTERM, interrupt)
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:  # and is not ignored
            signal.signal(signal.SIGINT, interrupt)
        status = main()
    except (Exception, KeyboardInterrupt) as error:
        # A compiled module that is interrupted as it loads raises ImportError or the like instead.
        if not signals and not isinstance(error, KeyboardInterrupt):
            raise
        status = _interrupted()
    gc.freeze()
    sys.exit(status)

"""Running one job for each input: where its output goes, and many of them on all cores."""

import glob
import json
import os
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from texcodec.cli.compiler import second_compiler
from texcodec.cli.console import Console
from texcodec.errors import InputError, TexcodecError
from texcodec.files.storage import (
    STANDARD,
    collisions,
    make_folder,
    naming,
    require_writable,
    write_output,
)
from texcodec.work import Progress, cores

Record = dict[str, Any]
"""What --json says of one input."""


@dataclass(frozen=True)
class Done:
    """A job's line of success, and what it adds to its record."""

    line: str
    facts: Record = field(default_factory=dict)


Job = Callable[[Namespace, str, Progress | None], Done | str]
"""Takes the arguments, one input's name and a progress callback. Text is the line of success."""


class UsageError(Exception):
    """Flags that do not go together."""


def explained(error: BaseException) -> str:
    """The message to print for an error."""
    if isinstance(error, MemoryError):
        return "out of memory; ask for a smaller size, or decode it in windows"
    return str(error)


def label(name: str) -> str:
    """What messages call the input `name`."""
    return "standard input" if name == STANDARD else name


def destination(args: Namespace, name: str, suffix: str, in_folder: str | None = None) -> str:
    """The output's name for the input `name`: beside it, in the folder of `-o`, or `-o` itself.

    `suffix` follows the input's stem. In the folder of `-o`, `in_folder` does if it is given.
    """
    several = len(getattr(args, "inputs", ())) > 1
    if args.output is None and name == STANDARD:
        return STANDARD
    if args.output is None:
        return unclaimed(args, Path(name).parent / (Path(name).stem + suffix))
    if args.output != STANDARD and (
        several or args.output.endswith(("/", os.sep)) or Path(args.output).is_dir()
    ):
        make_folder(Path(args.output))
        stem = "texture" if name == STANDARD else Path(name).stem
        return unclaimed(args, Path(args.output) / (stem + (in_folder or suffix)))
    if args.output != STANDARD and not Path(args.output).parent.is_dir():
        with naming(args.output):
            raise InputError("its folder does not exist; make it first")
    return str(args.output)


def unclaimed(args: Namespace, path: Path) -> str:
    """Return `path`, unless it cannot be written, or exists already and --force is not given."""
    if path.exists() and not args.force:
        with naming(path):
            raise InputError("it exists already; give --force to replace it")
    require_writable(path)
    return str(path)


def require_free_output(args: Namespace, outputs: Sequence[str | None]) -> None:
    """Refuse --json if one of these outputs is standard output too."""
    if args.json and {STANDARD, "/dev/stdout", "/dev/fd/1"}.intersection(outputs):
        raise UsageError("--json takes standard output, so name a file for the other output")


def print_json(value: object) -> None:
    write_output(STANDARD, json.dumps(value, indent=2) + "\n")


def _failed(name: str, message: object, console: Console) -> Record:
    console.error(message)
    return {
        "source": name,
        "output": None,
        "bytes": None,
        "status": "failed",
        "error": str(message),
    }


def _record(job: Job, args: Namespace, name: str, console: Console, bar: bool = True) -> Record:
    """Run the job on one input, and print its outcome."""
    try:
        with console.listening(label(name)) as warnings, naming(label(name)):
            if bar:
                with console.progress(label(name)) as progress:
                    done = job(args, name, progress)
            else:
                done = job(args, name, None)
    except TexcodecError as error:
        return _failed(name, error, console)
    except MemoryError as error:
        return _failed(name, f"{label(name)}: {explained(error)}", console)
    done = Done(done) if isinstance(done, str) else done
    console.say(done.line)
    return {"source": name, "status": "built", "warnings": warnings, **done.facts}


def _finish(args: Namespace, records: list[Record]) -> int:
    """Print the records if --json asks for them, and return the exit status."""
    if getattr(args, "json", False):
        print_json({"files": records})
    return int(any(record["status"] == "failed" for record in records))


def run_one(job: Job, args: Namespace, name: str, console: Console) -> int:
    """Run the job on one input, print its outcome, and return the exit status."""
    return _finish(args, [_record(job, args, name, console)])


def _in_worker(job: Job, args: Namespace, name: str) -> Record:
    if (console := Console(args.quiet)).shows_bars:
        sys.stderr.write("\r\033[K")  # over the main process's bar
    return _record(job, args, name, console, bar=False)


def expanded(names: Sequence[str]) -> list[str]:
    """Expand wildcards on Windows, whose shells leave that to the program."""
    if sys.platform != "win32":
        return list(names)
    return [
        path for name in names for path in sorted(glob.glob(name.replace("[", "[[]"))) or [name]
    ]


def run_all(job: Job, args: Namespace, names: Sequence[str], console: Console) -> int:
    """Run the job on every input, and return the exit status. One failure stops no other job."""
    if len(names) == 1:
        with second_compiler((args.threads or cores()) > 1):
            return run_one(job, args, names[0], console)
    if STANDARD in (*names, args.output):
        raise UsageError("standard input and output serve one file only")
    clashes = collisions(
        Path(os.path.realpath(args.output or Path(name).parent), Path(name).stem) for name in names
    )
    records = {}
    for later, earlier in clashes.items():
        clash = f"{names[later]}: its output would replace that of {names[earlier]}; rename one"
        records[later] = _failed(names[later], clash, console)
    from texcodec import runners

    waiting = [index for index in range(len(names)) if index not in clashes]
    alone = Namespace(**{**vars(args), "threads": 1})
    jobs = runners.Jobs(waiting, lambda index: partial(_in_worker, job, alone, names[index]))
    running = runners.in_processes(jobs, min(args.threads or cores(), len(waiting)))
    with closing(running), console.progress(f"{len(waiting)} files") as progress:
        for done, (index, record) in enumerate(running, 1):
            if isinstance(record, runners.Lost):
                record = _failed(names[index], f"{names[index]}: {record.cause}", console)
            records[index] = record
            if progress:
                progress(done / len(waiting))
    return _finish(args, [records[index] for index in range(len(names))])

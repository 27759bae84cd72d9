"""What the costliest small streams take for a 16x16 window, under the default limits.

    python tools/benchmark_limits.py [WORD ...]

A is the time that Pillow takes to decode samples/full_size/sandstone_wall.jpg from AVIF, as in
benchmark_whole.py. Each stream of tests/costly.py, or each whose
name has one of the words, is decoded on one thread in a new process that is capped at 4 GB and
two minutes: in the endless plane, and at its own size. The costlier of the two is printed.
"""

import argparse
import subprocess
import sys
from pathlib import Path

from benchmark_whole import WALL, Python

DECODE = """
import resource, sys, time, warnings
resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
warnings.simplefilter("ignore")
import texcodec.api.decoding
data, outcome, started = sys.stdin.buffer.read(), "decoded", time.process_time()
try:
    size = texcodec.info(data).size if sys.argv[1] == "own" else None
    texcodec.decode(data, size=size, window=(0, 0, min(16, (size or (16,))[0]), 16), threads=1)
except texcodec.LimitError:
    outcome = "refused"
peak = [row.split()[1] for row in open("/proc/self/status") if "VmHWM" in row][0]
print(time.process_time() - started, int(peak) * 1024 / 1e6, outcome)
"""


def measured(data: bytes, view: str) -> tuple[float, float, str]:
    """Seconds, megabytes, and what happened."""
    done = subprocess.run([sys.executable, "-c", DECODE, view], input=data, capture_output=True)
    if done.returncode:
        return float("inf"), 0, f"FAILED {done.stderr.decode()[-200:]}"
    seconds, megabytes, outcome = done.stdout.decode().split()
    return float(seconds), float(megabytes), outcome


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("words", nargs="*", default=[""])
    args = parser.parse_args()
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    from costly import CASES

    peer = Python()
    peer.units(WALL)
    for name, make in CASES.items():
        if any(word in name for word in args.words):
            data = make()
            results = [
                measured(data, view) for view in ("endless", "own")[name.startswith("photo") :]
            ]
            seconds, _, outcome = max(results)
            print(
                f"{name:42}{len(data):6} bytes {outcome:8}{seconds:6.1f} s, "
                f"{seconds / min(peer.run('from_avif(avif)') for _ in range(9)):5.0f} A "
                f"{max(result[1] for result in results):5.0f} MB",
                flush=True,
            )


if __name__ == "__main__":
    main()

"""How soon a time limit and a signal end the command, with what gap, and in how much memory."""

import json
import os
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measure import parser, print_table


def stopped(arguments: list[str], seconds: float, sent: signal.Signals | None) -> list[object]:
    """The seconds from the stop to the end of the process; negative if it ended before."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "result.json")
        command = [sys.executable, "-m", "optmodels", *arguments, "--out", str(out)]
        command += [] if sent else ["--time-limit", str(seconds)]
        started, is_sent = time.monotonic(), False
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while not (ending := os.wait4(process.pid, os.WNOHANG))[0]:
            if sent and not is_sent and time.monotonic() - started >= seconds:
                os.kill(process.pid, sent)
                is_sent = True
            time.sleep(0.01)
        late = time.monotonic() - started - seconds
        process.returncode = os.waitstatus_to_exitcode(ending[1])
        gap = json.loads(out.read_text()).get("gap") if out.exists() else "nothing written"
    shown = f"{gap:.3%}" if isinstance(gap, float) else gap
    return [f"{late:.1f}", process.returncode, shown, ending[2].ru_maxrss // 1024]


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("commands", nargs="+", help="such as 'solve parts.csv --gap 0'")
    arguments.add_argument("--seconds", type=float, default=10)
    arguments.add_argument("--by", nargs="+", default=["limit", "SIGINT", "SIGTERM"])
    given = arguments.parse_args()
    print_table(
        ["command", "stopped by", "seconds late", "exit code", "gap", "peak MB"],
        (
            [line, by, *stopped(shlex.split(line), given.seconds, getattr(signal, by, None))]
            for line in given.commands
            for by in given.by
        ),
    )


if __name__ == "__main__":
    main()

"""Try each stated limit under a cap on memory and time, and see how cost grows with size.

python -m benchmarks.limits [WORD ...]    only the cases whose name holds one of the words

Each case runs in a process of its own. The caps need Linux. Exits with 1 if a case is missed.
"""

import contextlib
import signal
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import tabsim
from benchmarks.limits import GROWTH, LIMITS

CAP_BYTES, CAP_SECONDS = 8 * 10**9, 600
CASES = LIMITS | {f"ten times: {name}": case for name, case in GROWTH.items()}


def _in_this_process(name: str) -> str:
    import resource

    resource.setrlimit(resource.RLIMIT_AS, (CAP_BYTES, CAP_BYTES))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_CPU, (CAP_SECONDS, CAP_SECONDS + 1))
    warnings.simplefilter("ignore", tabsim.TabsimWarning)
    found = CASES[name].tried()
    return f"{found}; {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 // 10**6:,} MB"


def _capped(name: str) -> tuple[bool, str]:
    """The cap is on processor time, which a busy machine does not change. A clock ends a hang."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "benchmarks.limits", "--case", name, folder]
        root = Path(__file__).parents[2]
        try:
            done = subprocess.run(
                command, cwd=root, capture_output=True, errors="replace", timeout=5 * CAP_SECONDS
            )
        except subprocess.TimeoutExpired:
            return False, "MISSED: it hangs"
    if done.returncode == -signal.SIGXCPU:
        return False, "MISSED: out of time"
    if done.returncode:
        return False, "MISSED\n" + "\n".join(done.stderr.splitlines()[-8:])
    return True, done.stdout.strip()


def main(arguments: list[str]) -> int:
    if arguments[:1] == ["--case"]:
        with contextlib.chdir(arguments[2]):
            print(_in_this_process(arguments[1]))
        return 0
    names = [name for name in CASES if any(word in name for word in arguments or [""])]
    if not names:
        print(f"No case is named so. The cases are: {', '.join(CASES)}.", file=sys.stderr)
        return 2
    missed = 0
    for name in names:
        met, found = _capped(name)
        missed += not met
        print(f"{name:<38}{found}", flush=True)
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

"""Ends a process and all that it has started.

As a script, this does so once the script's own parent has died. The guarded process cannot be trusted to notice
that, since it may hang in compiled code. The script imports nothing of lssqp, so it starts at once and stays small.
"""

import contextlib
import os
import select
import signal
import sys

POLL_SECONDS = 0.5


def kill_tree(leader: int) -> None:
    """Kill a process that leads a session of its own, with its descendants."""
    if sys.platform == "win32":
        os.system(f"taskkill /F /T /PID {leader} >NUL 2>&1")
    else:
        for target in (*descendants(leader), -leader):
            with contextlib.suppress(OSError):
                os.kill(target, signal.SIGKILL)


def descendants(leader: int) -> set[int]:
    """On Linux, find those too that have left the process group, as the programs that mpirun starts do."""
    children: dict[int, list[int]] = {}
    waiting = []
    for name in filter(str.isdigit, os.listdir("/proc") if sys.platform == "linux" else ()):
        with contextlib.suppress(OSError, ValueError), open(f"/proc/{name}/stat", "rb") as file:
            parent, _, session = map(int, file.read().rpartition(b")")[2].split()[1:4])
            children.setdefault(parent, []).append(int(name))
            waiting += [int(name)] * (session == leader)
    found = set()
    while waiting:
        found.add(process := waiting.pop())
        waiting += children.pop(process, [])
    return found


def wait_for_death(parent: int) -> None:
    """The parent's death closes standard input, unless a fork of the parent still holds the pipe."""
    if sys.platform == "win32":
        sys.stdin.read()
    else:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        while os.getppid() == parent and not select.select([sys.stdin], [], [], POLL_SECONDS)[0]:
            pass


if __name__ == "__main__":
    wait_for_death(int(sys.argv[1]))
    kill_tree(int(sys.argv[2]))

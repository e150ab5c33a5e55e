"""The loop of a child process. It reads the model and then one task after another, and answers each."""

import gc
import os
import pickle
import re
import signal
import sys
import warnings
from typing import IO, Any

from ...errors import InputWarning
from ..records import PENDING, Record
from ..tasks import Outcome
from ..tracking.watch import Watch
from ..work import Work


def serve() -> None:
    if sys.platform == "win32":  # There are no sessions, so Ctrl-C reaches this process too.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    inbox, outbox = private_streams()
    parcel, terms, mirror = pickle.load(inbox)
    if not terms.keeps_logs:
        show_each_warning_once()
    watch, reply = Watch(parcel.origin, mirror, parcel.folder), Outcome(Record(PENDING))
    try:
        build, outputs = parcel.load(mirror)
        work = Work(build, outputs, terms)
    except (Exception, SystemExit) as error:
        reply.fault = f"a worker cannot load the model: {type(error).__name__}: {error}"
    gc.freeze()  # The collector need never look through the imported modules again.
    while True:
        reply.uses = watch.report()
        sys.stdout.flush()
        try:
            outbox.write(pickle.dumps(reply))
            outbox.flush()
            task = pickle.load(inbox)
        except (EOFError, BrokenPipeError):
            os._exit(0)
        watch.begin()
        reply = work.perform(task)


def show_each_warning_once() -> None:
    """A warning of ours, as of a coarse mesh, may come with every case. Those that differ only in numbers are one."""
    show_other, seen = warnings.showwarning, set()

    def show(message: Warning | str, category: type[Warning], *place: Any, **keywords: Any) -> None:
        if not issubclass(category, InputWarning):
            show_other(message, category, *place, **keywords)
        elif (wording := re.sub(r"\d[\d.e+-]*", "", str(message))) not in seen:
            seen.add(wording)
            print(f"lssqp: warning in a case, shown once for each worker: {message}", file=sys.stderr)

    warnings.showwarning = show


def private_streams() -> tuple[IO[bytes], IO[bytes]]:
    """Take the standard streams away from the model, so that what it prints cannot get among the replies."""
    pipes, nothing = (os.dup(0), os.dup(1)), os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2, 1)
    if hasattr(os, "register_at_fork"):  # A fork that held the pipes would hide this process's death.
        os.register_at_fork(after_in_child=lambda: [os.dup2(nothing, pipe, inheritable=False) for pipe in pipes])
    return os.fdopen(pipes[0], "rb"), os.fdopen(pipes[1], "wb")

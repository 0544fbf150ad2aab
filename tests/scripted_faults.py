"""A worker preload that makes the opening of files fail, wait or kill, by rules that a test writes."""

import errno
import json
import os
import re
import signal
import sys
import time
from pathlib import Path


def dask_setup(worker):
    script = Path(os.environ["FAULT_SCRIPT"])

    def on_event(event, arguments):
        is_path = event in ("open", "os.scandir") and isinstance(arguments[0], str | Path)
        if is_path and ".zarr" in (path := str(arguments[0])):
            for rule in script.glob("*.rule"):
                _apply(rule, path, str(worker.name))

    sys.addaudithook(on_event)


def _apply(file, path, worker):
    try:
        rule = json.loads(file.read_text())
    except FileNotFoundError:
        return
    if not re.search(rule["match"], path) or rule["worker"] not in (None, worker):
        return
    hits = file.with_suffix(".hits")
    if rule["times"] is not None and len(hits.read_text().split()) >= rule["times"]:
        return
    with hits.open("a") as log:
        print(os.getpid(), file=log)
    if rule["action"] == "hold":
        while file.exists():
            time.sleep(0.02)
    elif rule["action"] == "die":
        os.kill(os.getpid(), signal.SIGKILL)
    elif rule["action"] != "count":
        code = getattr(errno, rule["action"])
        raise OSError(code, os.strerror(code), path)

"""Measure, and rewrite the tables of docs/performance.md: bench.py [SECTION...]. Needs Linux."""

import os
import sys

import decoders
import in_memory
import on_disk
from measuring import CORES, publish

SECTIONS = {
    "families": in_memory.families,
    "scipy": in_memory.against_scipy,
    "shapes": in_memory.other_shapes,
    "run": on_disk.commands,
    "growth": on_disk.growth,
    "workers": on_disk.workers,
    "start-up": on_disk.start_up,
    "decoders": decoders.decoders,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SECTIONS):
        sys.exit(f"There is no section {unknown.pop()}; choose from {', '.join(SECTIONS)}.")
    on_disk.check_disk()
    os.sched_setaffinity(0, CORES)
    for section in sys.argv[1:] or SECTIONS:
        publish("performance.md", section, SECTIONS[section]())

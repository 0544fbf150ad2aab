"""Measure, and rewrite the tables of docs/performance.md: bench.py [SECTION...]. Needs Linux."""

import os
import sys
from pkgutil import resolve_name

from measuring import CORES, publish

# By name, since a process whose memory is measured imports this file, and must not load every peer.
SECTIONS = {
    "matrices": "in_memory:matrices",
    "scipy": "in_memory:against_scipy",
    "matrix-growth": "in_memory:growth",
    "calls": "calls:calls",
    "points": "points:in_few_dimensions",
    "embeddings": "points:in_many_dimensions",
    "point-peers": "point_peers:against_matrices",
    "real-points": "points:real_data",
    "places": "far_travel:places",
    "topics": "far_travel:embeddings",
    "reported": "far_travel:reported",
    "restated": "far_travel:restated",
    "shortcuts": "shortcuts:gains",
    "rules": "point_rules:rules_and_unmatched_costs",
    "small-problems": "small_problems:on_two_workers",
    "graphs": "graphs:against_peers",
    "linkage": "graphs:linkage",
    "capacities": "flows:against_peers",
    "sites": "points:on_sites",
    "transport": "transport:against_peers",
    "transport-scale": "transport:at_scale",
    "transport-small": "transport:small_problems",
    "overlaps": "on_disk:overlaps",
    "run": "on_disk:commands",
    "growth": "on_disk:growth",
    "workers": "on_disk:workers",
    "start-up": "first_answer:start_up",
    "ordinary-tables": "ordinary_tables:stops",
    "reading": "reading_speed:reading",
    "decoders": "decoders:decoders",
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SECTIONS):
        sys.exit(f"There is no section {unknown.pop()}; choose from {', '.join(SECTIONS)}.")
    resolve_name("on_disk:check_disk")()
    os.sched_setaffinity(0, CORES)
    for section in sys.argv[1:] or SECTIONS:
        publish("performance.md", section, resolve_name(SECTIONS[section])())

"""Run the benchmarks of speed, or those named: python benchmarks/run.py [cggtts ...]"""

import importlib
import sys

from measure import print_table

SPEED = (
    "cggtts",
    "rinex",
    "convert",
    "ppp",
    "ippp",
    "stability",
    "steps",
    "links",
    "hub",
    "anomalies",
    "scaling",
    "station",
    "age",
    "tables",
    "export",
)

if __name__ == "__main__":
    print_table(*(importlib.import_module(f"bench_{name}").run for name in sys.argv[1:] or SPEED))

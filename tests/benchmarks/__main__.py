"""Measure the named jobs, or all, and rewrite the tables of the performance page."""

import argparse
import json
import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

from tests.benchmarks.growth import GROWTH
from tests.benchmarks.jobs import TARGETS
from tests.benchmarks.report import fill, missed_targets
from tests.benchmarks.untied import BINNING

RESULTS = Path(__file__).with_name("results.json")
PAGE = Path(__file__).resolve().parents[2] / "book" / "reference" / "performance.md"
JOBS = TARGETS | GROWTH | BINNING
GROUPS = {
    "peers": [name for name, job in TARGETS.items() if job.peer],
    "size": [name for name, job in TARGETS.items() if not job.peer],
    "growth": list(GROWTH),
    "binning": list(BINNING),
}


def machine():
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, "
        f"{platform.system()}; Python {platform.python_version()}, NumPy {version('numpy')}, "
        f"pandas {version('pandas')}."
    )


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    known = ", ".join([*GROUPS, *JOBS])
    parser.add_argument("jobs", nargs="*", help=known)
    asked = parser.parse_args().jobs or list(JOBS)
    names = [name for each in asked for name in GROUPS.get(each, [each])]
    if unknown := [name for name in names if name not in JOBS]:
        parser.error(f"no job is called {', '.join(unknown)}. Choose from: {known}")

    results = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
    for name in names:
        print(f"{name}: ", end="", flush=True)
        result = JOBS[name].run()
        print(result, flush=True)
        if result.get("peer", True) is None:
            print(f"  {JOBS[name].peer.call} is not installed: only gaptools was timed.")
            earlier = results.get(name, {})
            if earlier.get("peer") and earlier["machine"] == machine():
                result["peer"] = earlier["peer"] | {"earlier": True}
        for target in missed_targets(JOBS[name], result):
            print(f"  This misses its target of {target}.")
        results[name] = {**result, "machine": machine()}
        RESULTS.write_text(json.dumps(results, indent=1, sort_keys=True) + "\n")
        PAGE.write_text(fill(PAGE.read_text(encoding="utf-8"), results), encoding="utf-8")
    print("The tables are in book/reference/performance.md.")


if __name__ == "__main__":
    main()

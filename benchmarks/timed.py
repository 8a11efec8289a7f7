"""Run or resume a case in a process of its own, and print what each cycle cost, as JSON.

timed.py FOLDER CHANGES [--example NAME | --sampled NUMBER] [--profile-after CYCLES]
"""

import argparse
import cProfile
import json
import resource
import time
from pathlib import Path

from sample import sampled_case

import hydrocz

# The functions that make up a step.
PHASES = {
    "back-solves": "Stiffness.back_solve",
    "strain, material laws and residual": "Equilibrium._out_of_balance",
    "assembly and factorisation": "Equilibrium._factorise",
    "transport": "Diffusion.step",
}
FLOOR = "back-solves", "strain, material laws and residual"


def resident_mb(pid: int | str = "self") -> float:
    """The memory that a process holds now."""
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * resource.getpagesize() / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("changes", type=json.loads)
    parser.add_argument("--example")
    parser.add_argument("--sampled", type=int)
    parser.add_argument("--profile-after", type=int)
    options = parser.parse_args()
    times: list[float] = []
    memory: list[float] = []
    profile = cProfile.Profile()

    def note(*_: object) -> None:
        profile.disable()
        times.append(time.time())
        memory.append(resident_mb())
        if options.profile_after and len(times) >= options.profile_after:
            profile.enable()

    if options.sampled is not None:
        results = hydrocz.run(sampled_case(options.sampled), options.folder, progress=note)
    elif options.example:
        case = hydrocz.Case.example(options.example).replace(options.changes)
        results = hydrocz.run(case, options.folder, progress=note)
    else:
        results = hydrocz.resume(options.folder, options.changes, progress=note)
    profile.disable()
    from mpi4py import MPI  # which hydrocz has started by now

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    peak = MPI.COMM_WORLD.reduce(peak, MPI.MAX)
    if not times:  # not rank 0
        return
    entries = {getattr(entry.code, "co_qualname", ""): entry for entry in profile.getstats()}
    found = {phase: entries[name] for phase, name in PHASES.items() if name in entries}
    costs = {
        "times": times,
        "memory": memory,
        "peak_mb": peak,
        "phases": {phase: entry.totaltime for phase, entry in found.items()},
        "calls": {phase: entry.totaltime / entry.callcount for phase, entry in found.items()},
    }
    print(json.dumps(dict(results.summary) | costs))


if __name__ == "__main__":
    main()

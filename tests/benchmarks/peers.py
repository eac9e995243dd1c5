"""Run a job in an R package where R has it installed, and check that the answers agree."""

import shutil
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

NOT_INSTALLED = 3  # the exit status of peers.R
TOLERANCE = 1e-9


@dataclass(frozen=True)
class Peer:
    """An R call and the times it is given. ``expected`` is its quantity, where ours differs."""

    call: str
    t1: tuple = ()
    t2: tuple = ()
    expected: Callable | None = None

    def run(self, times, events, ours):
        """The peer's figures, or None if it is not installed."""
        if shutil.which("Rscript") is None:
            return None
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            inputs = {"sample": np.column_stack([times, events]), "t1": self.t1, "t2": self.t2}
            for stem, values in inputs.items():
                np.savetxt(folder / f"{stem}.csv", values, delimiter=",")
            command = ["Rscript", Path(__file__).with_suffix(".R"), self.call, folder]
            done = subprocess.run(command, stdout=subprocess.PIPE, text=True)
            if done.returncode == NOT_INSTALLED:
                return None
            done.check_returncode()
            theirs = np.fromfile(folder / "answer.bin")

        version, seconds, peak = done.stdout.split()
        expected = self.expected(times, events, ours) if self.expected else ours
        return {
            "version": version,
            "seconds": float(seconds),
            "bytes": float(peak),
            **agreement(np.ravel(expected), theirs),
        }


def agreement(ours, theirs):
    """Compare where we give a number: the peers also answer where the data cannot."""
    given = ~np.isnan(ours)
    if ours.shape != theirs.shape or not given.any():
        raise ValueError("The answers have no values in common, so their times are not compared.")
    difference = float(np.abs(ours - theirs)[given].max())
    if not difference <= TOLERANCE:
        raise ValueError(f"The answers differ by {difference:g}, so their times are not compared.")
    return {"difference": difference, "compared": int(given.sum()), "values": len(ours)}

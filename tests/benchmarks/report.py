"""Turn recorded figures into the tables of the performance page."""

import re

from tests.benchmarks.growth import GROWTH, Growth
from tests.benchmarks.jobs import TARGETS
from tests.benchmarks.untied import BINNING, Binning

MEMORY_LIMIT = 1e9


def duration(seconds):
    value, unit = (seconds, "s") if seconds >= 0.9995 else (seconds * 1000, "ms")
    return f"{value:.3g}&nbsp;{unit}"


def memory(size):
    return f"{size / 1e6:,.0f}&nbsp;MB" if size else "not measured"


def missed_targets(job, result):
    """The targets that a job does not reach, which the command reports beside its figures."""
    if isinstance(job, Binning):
        too_far = max(result["errors"]) >= job.largest_error
        return [f"{job.largest_error:.0%} of a standard error"] * too_far
    if isinstance(job, Growth):
        ratio = max(large / small for small, large in (each["seconds"] for each in result.values()))
        too_steep = job.largest_ratio is not None and ratio > job.largest_ratio
        return [f"{job.largest_ratio} times the cost"] * too_steep
    [seconds], peer, missed = result["seconds"], result.get("peer"), []
    if job.times_faster and peer and peer["seconds"] < job.times_faster * seconds:
        missed.append(f"{job.times_faster:,} times faster")
    if job.sorts and seconds > job.sorts * result["sort"]:
        missed.append(f"{job.sorts} sorts")
    return missed + ["1 GB"] * ((result["bytes"] or 0) >= MEMORY_LIMIT)


def table(header, rows):
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def peer_row(job, result):
    [seconds], peer = result["seconds"], result["peer"]
    ours = [job.label, f"{duration(seconds)}, {memory(result['bytes'])}"]
    if peer is None:
        return [*ours, f"`{job.peer.call}` is not installed", ""]
    ratio = peer["seconds"] / seconds
    return [
        *ours,
        f"`{job.peer.call}`{'†' * peer.get('earlier', False)}: "
        f"{duration(peer['seconds'])}, {memory(peer['bytes'])}",
        f"{float(f'{ratio:.3g}'):,.{int(ratio < 10)}f}",
    ]


def agreement_row(job, result):
    peer = result["peer"]
    if peer is None:
        return [f"`{job.peer.call}`", "not installed", "", ""]
    compared = f"{peer['compared']:,} of {peer['values']:,}"
    return [f"`{job.peer.call}`", peer["version"], compared, f"{peer['difference']:.0e}"]


def size_row(job, result):
    [seconds] = result["seconds"]
    sorts = f"{seconds / result['sort']:.0f} of {duration(result['sort'])}" if job.sorts else ""
    return [job.label, duration(seconds), sorts, memory(result["bytes"])]


def growth_row(job, figures):
    small, large = figures["seconds"]
    times = [duration(small), duration(large), f"{large / small:.1f}"]
    return [job.label, f"{figures['n']:,}", *times, memory(figures["bytes"])]


def tables(results):
    """Each table of the page by name, with a row for every job that has been measured."""
    targets = [(job, results[name]) for name, job in TARGETS.items() if name in results]
    growth = [(job, results[name]) for name, job in GROWTH.items() if name in results]
    return {
        "peers": table(
            ["Job", "gaptools", "Peer", "Times faster"],
            [peer_row(job, result) for job, result in targets if job.peer],
        ),
        "agreement": table(
            ["Peer", "Version", "Values compared", "Largest difference"],
            [agreement_row(job, result) for job, result in targets if job.peer],
        ),
        "size": table(
            ["Job", "Time", "Sorts", "Peak memory"],
            [size_row(job, result) for job, result in targets if not job.peer],
        ),
        **{
            scale: table(
                ["Estimator", "$n$", "Time at $n$", "At $10n$", "Ratio", "Peak memory"],
                [growth_row(job, result[scale]) for job, result in growth if scale in result],
            )
            for scale in ("continuous", "whole_days")
        },
        "binning": table(
            ["Estimator", "$n$", "Uniform censoring", "With a closing date"],
            [
                [job.label, f"{job.n:,}", *(f"{error:.2%}" for error in results[name]["errors"])]
                for name, job in BINNING.items()
                if name in results
            ],
        ),
        "machine": "\n".join(sorted({f"- {result['machine']}" for result in results.values()})),
    }


def fill(page, results):
    """The page, with what stands between each pair of markers replaced."""
    made = tables(results)
    return re.sub(
        r"(<!-- make bench: (\w+) -->).*?(<!-- end -->)",
        lambda found: f"{found[1]}\n\n{made[found[2]]}\n\n{found[3]}",
        page,
        flags=re.DOTALL,
    )

"""How many threads a long job may use."""

import os


def thread_count() -> int:
    """The cores of this process, or fewer where `OMP_NUM_THREADS` says so, as in a cluster job."""
    usable = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    cores = len(usable) if usable else os.cpu_count() or 1
    # OpenMP takes a list, with a number for each level of nesting.
    wanted = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return min(cores, int(wanted) or cores) if wanted.isdecimal() else cores

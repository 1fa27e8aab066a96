"""The reader's time and memory on a year of half-hours, for 100 and for 1,000 homes.

    python benchmarks/reader.py [HOMES ...]

Each file is read in a new process, from its bytes to whole days. The figures are CPU time and
the rise of the peak resident memory, without those of the imports.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

LAYOUTS = ("long", "wide")
HALF_HOURS = 365 * 48


def write_file(path: Path, layout: str, homes: int) -> None:
    """kWh to three decimals, as meters give them. The long file has each time's homes together."""
    rng = np.random.default_rng(0)
    times = np.datetime64("2023-01-01T00:00") + np.arange(HALF_HOURS) * np.timedelta64(30, "m")
    texts = np.array([f"{wh / 1000:.3f}" for wh in range(10_000)], dtype=object)
    names = np.array([f"home_{home:04}" for home in range(homes)], dtype=object)
    with path.open("w") as file:
        file.write("meter_id,time,kWh\n" if layout == "long" else f"time,{','.join(names)}\n")
        for stamp in times:
            values = texts[rng.lognormal(5, 0.9, homes).astype(int).clip(max=len(texts) - 1)]
            if layout == "long":
                file.write("\n".join(names + f",{stamp}," + values) + "\n")
            else:
                file.write(f"{stamp},{','.join(values)}\n")


def measure(path: Path) -> dict[str, float]:
    from dsm_envs.core.sources import Source
    from dsm_envs.data import read_days

    def peak_mb() -> float:
        units_per_mb = 2**20 if sys.platform == "darwin" else 2**10
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / units_per_mb

    before_mb, before_s = peak_mb(), time.process_time()
    days = read_days(Source(path=path, unit="kwh"), "load", 48)
    return {"s": time.process_time() - before_s, "mb": peak_mb() - before_mb, "n": days.values.size}


def main(sizes: list[int]) -> None:
    print("| Layout | Homes | File, MB | CPU, s | Memory, MB | Time ratio | Memory ratio |")
    print("|---|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "load.csv")
        for layout in LAYOUTS:
            first: dict[str, float] = {}
            for homes in sizes:
                write_file(path, layout, homes)
                command = [sys.executable, __file__, "--measure", str(path)]
                cost = json.loads(subprocess.check_output(command))
                assert cost["n"] == homes * HALF_HOURS
                first = first or cost
                print(
                    f"| {layout} | {homes:,} | {path.stat().st_size / 2**20:.0f} | {cost['s']:.1f} "
                    f"| {cost['mb']:,.0f} | {cost['s'] / first['s']:.1f} "
                    f"| {cost['mb'] / max(first['mb'], 1):.1f} |",
                    flush=True,
                )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        print(json.dumps(measure(Path(sys.argv[2]))))
    else:
        main([int(homes) for homes in sys.argv[1:]] or [100, 1000])

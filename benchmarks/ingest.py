"""Made-up feeds of 2.5 and 10 million stop times, zipped, with every trip on one day. A fresh process stores each and
works out the day's trips with their lengths; the time is that process's whole life, and the memory its peak resident
size. Then `evcsp init` is given an input just over each limit, with its data capped at 2 GB and its time at 60 s. A
refusal counts only if it exits 2 and names the limit.
"""

import os
import resource
import subprocess
import sys
import time
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from benchmarks.figures import Figure
from evcsp_assets import limits
from evcsp_assets.text import format_clock

CALLS, ROUTES = 40, 500
CAP_BYTES, CAP_S = 2_000_000_000, 60
READ_DAY = """
import sys
from pathlib import Path
from evcsp_assets.gtfs.ingest import ingest_feed
from evcsp_assets.timetable import feed_timetable
trips = feed_timetable(ingest_feed(Path(sys.argv[1]), Path(sys.argv[2])), "feed").trips
sys.exit(len(trips) != int(sys.argv[3]))
"""


def measure(shared: Path, work: Path) -> list[Figure]:
    quarter_s, _ = _read_day(work, 2_500_000)
    seconds, gigabytes = _read_day(work, 10_000_000)
    return [
        Figure("2.5 million stop times", quarter_s, "s"),
        Figure("10 million stop times", seconds, "s", below=60),
        Figure("10 million stop times, peak memory", gigabytes, "GB", below=4),
        *(Figure(f"refusal: {name}", _refusal_s(feed), "s", below=CAP_S) for name, feed in _over_limits(work)),
    ]


def _tables(trips: int) -> dict[str, Iterable[str]]:
    """Each route is a straight street of its own."""
    clock = [format_clock(minute * 60) for minute in range(1500)]
    stops = [(route, call, 50 + route * 0.002, 10 + call * 0.005) for route in range(ROUTES) for call in range(CALLS)]

    def stop_times() -> Iterator[str]:
        yield "trip_id,arrival_time,departure_time,stop_id,stop_sequence,shape_dist_traveled\n"
        for trip in range(trips):
            route, leaves = trip % ROUTES, 300 + trip // ROUTES * 2
            times = enumerate(clock[leaves : leaves + CALLS])
            yield "".join(f"trip-{trip},{at},{at},{route}-{call},{call + 1},{call * 357}\n" for call, at in times)

    return {
        "calendar_dates": ["service_id,date,exception_type\nday,20260105,1\n"],
        "routes": ["route_id,route_type\n", *(f"{route},3\n" for route in range(ROUTES))],
        "stops": ["stop_id,stop_lat,stop_lon\n", *(f"{r}-{c},{lat:.5f},{lon:.5f}\n" for r, c, lat, lon in stops)],
        "shapes": [
            "shape_id,shape_pt_sequence,shape_pt_lat,shape_pt_lon\n",
            *(f"{r},{c},{lat:.5f},{lon:.5f}\n" for r, c, lat, lon in stops),
        ],
        "trips": [
            "trip_id,route_id,service_id,shape_id,block_id\n",
            *(f"trip-{t},{t % ROUTES},day,{t % ROUTES},{t % (ROUTES * 50)}\n" for t in range(trips)),
        ],
        "stop_times": stop_times(),
    }


def _write_zip(path: Path, tables: dict[str, Iterable[str]]) -> Path:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, pieces in tables.items():
            with archive.open(f"{name}.txt", "w", force_zip64=True) as member:
                for piece in pieces:
                    member.write(piece.encode())
    return path


def _read_day(work: Path, stop_times: int) -> tuple[float, float]:
    trips = stop_times // CALLS
    feed = _write_zip(work / f"{stop_times}.zip", _tables(trips))
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-c", READ_DAY, feed, work / "store", str(trips)])
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{feed} did not give its {trips:,} trips")
    return time.perf_counter() - started, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def _over_limits(work: Path) -> Iterator[tuple[str, Path]]:
    with (work / "large.zip").open("wb") as sparse:
        sparse.truncate(limits.ARCHIVE_BYTES + 1)
    yield "archive size", work / "large.zip"
    every_second = ["trip_id,start_time,end_time,headway_secs\n", *(f"trip-{t},0:00:00,24:00:00,1\n" for t in range(6))]
    for name, change in (
        ("unpacked size", {"stop_times": ["x" * 10**7] * (limits.UNPACKED_BYTES // 10**7)}),
        ("rows", {"stop_times": ["a,b,1\n" * 10**6] * (limits.FEED_ROWS // 10**6 + 1)}),
        ("expanded trips", {"frequencies": every_second}),
    ):
        yield name, _write_zip(work / f"{name}.zip", _tables(6) | change)


def _refusal_s(feed: Path) -> float | None:
    def cap() -> None:
        resource.setrlimit(resource.RLIMIT_DATA, (CAP_BYTES, CAP_BYTES))

    command = [sys.executable, "-m", "evcsp_pipeline", "init", str(feed), "--dir", str(feed.with_suffix(""))]
    started = time.perf_counter()
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=CAP_S, preexec_fn=cap)
    except subprocess.TimeoutExpired:
        return None
    return time.perf_counter() - started if done.returncode == 2 and "the limit of" in done.stderr else None

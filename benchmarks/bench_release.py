"""The enumerator beside version 0.1.0, which runs in an environment of its own.

Name some of the functions in `PARTS` to run only those.
"""

import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

import oapackage
from bench_pruning import speed_up
from measuring import CLI, finish, fresh_path, python_with, report, run_enumeration, timed

HERE = Path(__file__).resolve().parent
RELEASE = f"git+{HERE.parent.as_uri()}@d9c9e14"
HADAMARD = "--rows 24 --zeros 0 --best 100"
CORNERS = f"--rows 16 --model {HERE.parent / 'tests/cases/models/corners.py'}:times=2"
CORNERS_WITH_ACCEPTS = f"--rows 16 --model {HERE / 'corners_with_accepts.py'}:times=2"


def compare(arguments: str, release: Path, target: float) -> int:
    old, new = run_enumeration(arguments, release), run_enumeration(arguments)
    assert old.classes == new.classes
    print(
        f"{arguments}: {old.seconds:.1f} s then, {new.seconds:.1f} s and {new.megabytes:.0f} MB now"
    )
    report("  then / now", old.seconds / new.seconds, at_least=target)
    return new.classes


def usual_seconds(arguments: str, classes: int, python: Path | str = sys.executable) -> float:
    """For runs so short that one of them says little."""
    runs = [run_enumeration(arguments, python) for _ in range(3)]
    assert all(run.classes == classes for run in runs)
    return median(run.seconds for run in runs)


def streamed(release: Path) -> None:
    compare("--rows 20 --columns 8 --best 100", release, 2.5)


def stored(release: Path) -> None:
    old, new = (usual_seconds("--rows 18", 346_472, each) for each in (release, sys.executable))
    print(f"--rows 18: {old:.1f} s then, {new:.1f} s now")
    report("  then / now", old / new, at_least=1.5)


def hadamard(release: Path) -> None:
    """The release would take many minutes, so its rate is that of its first minute."""
    old, new = run_enumeration(f"{HADAMARD} --time-limit 60", release), run_enumeration(HADAMARD)
    assert new.document["levels"][-1]["classes"] == 60
    then = old.seconds / sum(level["classes"] for level in old.document["levels"])
    now = new.seconds / new.classes
    print(f"{HADAMARD}: {new.classes:,} classes in {new.seconds:.0f} s, {new.megabytes:.0f} MB")
    print(f"  per class, on all cores: {1e6 * then:.1f} µs then, {1e6 * now:.1f} µs now")
    report("  then / now", then / now, at_least=3)


def oapackage_classes(rows: int) -> int:
    family = oapackage.conference_t(rows, rows, 0)
    level, total = [family.create_root()], 1
    for _ in range(2, rows):
        level = oapackage.selectLMC0(oapackage.extend_conference(level, family, 0), 0, family)
        total += len(level)
    return total


def conference(release: Path) -> None:
    """Our times include starting Python and storing the designs, and OApackage's do not."""
    theirs, classes = timed(lambda: oapackage_classes(20))
    print(f"OApackage: {classes:,} conference designs with 20 rows in {theirs:.1f} s")
    for engine in ("cpsat", "bitset"):
        arguments = f"--rows 20 --zeros 1 --engine {engine}"
        old, new = (usual_seconds(arguments, classes, each) for each in (release, sys.executable))
        print(f"  {engine}: {old:.2f} s then, {new:.2f} s now")
        report(f"  OApackage / {engine}", theirs / new, at_least=20)


def corners(release: Path) -> None:
    classes = compare(CORNERS, release, 3)
    plain = usual_seconds("--rows 16", run_enumeration("--rows 16").classes)
    accepting = usual_seconds(CORNERS_WITH_ACCEPTS, classes)
    print(f"  with an `accepts` {accepting:.1f} s, without a model {plain:.1f} s")
    report("  with an `accepts` / without a model", accepting / plain, at_most=3)


def pruning(release: Path) -> None:
    print(f"  filtered / pruned, then: {speed_up(22, release):.1f}")
    report("  filtered / pruned, now", speed_up(22), at_least=10)


def first_run(release: Path) -> None:
    """An empty cache folder stands for a new install. The time limit is far below the compiling."""
    seconds = {}
    for name, python, limit in ("then", release, []), ("now", sys.executable, ["--time-limit=3"]):
        command = [python, *CLI[1:], "enumerate", "--rows=12", f"--db={fresh_path()}", *limit]
        settings = os.environ | {"NUMBA_CACHE_DIR": str(fresh_path("kernels"))}
        started = time.perf_counter()
        process = subprocess.Popen(
            command, env=settings, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        )
        notice, told = process.stderr.readline(), time.perf_counter() - started
        table = process.communicate()[0]
        seconds[name] = time.perf_counter() - started
    assert "Compiling" in notice and "323 classes" in table and "unfinished" not in table
    print("The first run: {then:.1f} s then, {now:.1f} s now".format(**seconds))
    report(f"  share of it before the notice, at {told:.1f} s", told / seconds["now"], at_most=0.15)


PARTS = streamed, hadamard, stored, conference, corners, pruning, first_run

if __name__ == "__main__":
    release = python_with(RELEASE)
    for python in (release, sys.executable):  # these compile
        for options in ("--best 1", "--engine bitset", "--model strong"):
            run_enumeration(f"--rows 14 {options}", python)
    for part in PARTS:
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part(release)
    finish()

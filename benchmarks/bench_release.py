"""The enumerator beside version 0.1.0, which runs in an environment of its own.

Give that environment's Python to spare its installation.
"""

import sys
from pathlib import Path

from measuring import finish, python_with, report, run_enumeration

RELEASE = f"git+{Path(__file__).resolve().parents[1].as_uri()}@d9c9e14"
HADAMARD = "--rows 24 --zeros 0 --best 100"


def compare(arguments: str, release: Path | str, target: float) -> None:
    old, new = run_enumeration(arguments, release), run_enumeration(arguments)
    assert old.classes == new.classes
    print(f"{arguments}: {old.seconds:.1f} s then, {new.seconds:.1f} s now")
    report("  then / now", old.seconds / new.seconds, at_least=target)


def hadamard_designs(release: Path | str) -> None:
    """The release would take many minutes, so its rate is that of its first 40 seconds."""
    old, new = run_enumeration(f"{HADAMARD} --time-limit 40", release), run_enumeration(HADAMARD)
    assert new.document["levels"][-1]["classes"] == 60
    then = old.seconds / sum(level["classes"] for level in old.document["levels"])
    now = new.seconds / new.classes
    print(f"{HADAMARD}: {new.classes:,} classes in {new.seconds:.0f} s")
    print(f"  per class: {1e6 * then:.1f} µs then, {1e6 * now:.1f} µs now")
    report("  then / now", then / now, at_least=3)


if __name__ == "__main__":
    release = sys.argv[1] if len(sys.argv) > 1 else python_with(RELEASE)
    for python in (release, sys.executable):
        run_enumeration("--rows 14 --best 1", python)  # compiles
    compare("--rows 20 --columns 8 --best 100", release, 2.5)
    compare("--rows 18", release, 1.5)
    hadamard_designs(release)
    finish()

"""The designs and pieces inside the package. Reading them needs neither solver nor compiler."""

import gzip
import json
from functools import cache
from pathlib import Path
from typing import Any

from ..files.writing.output import replacing

DATA = Path(__file__).parent / "data"
PIECES, DESIGNS = "pieces.json.gz", "designs.json.gz"
RUNS = range(8, 157, 2)
FACTORS = range(3, 25)


@cache
def load(name: str, folder: Path = DATA) -> Any:
    return json.loads(gzip.decompress((folder / name).read_bytes()))


def save(name: str, folder: Path, content: Any) -> None:
    """Without a time stamp, so that equal content gives equal bytes."""
    text = json.dumps(content, separators=(",", ":"))
    with replacing(folder / name, overwrite=True) as scratch:
        scratch.write_bytes(gzip.compress(text.encode(), mtime=0))
    load.cache_clear()


def size_key(rows: int, factors: int) -> str:
    return f"{rows}x{factors}"

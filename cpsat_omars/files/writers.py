"""Writers for coded designs."""

from pathlib import Path

from ..criteria.model_matrix import default_names
from ..matrix import Matrix
from .output import replacing


def write_designs(designs: list[Matrix], path: Path, overwrite: bool = False) -> None:
    """Write one header row and one row per run."""
    with replacing(path, overwrite) as scratch:
        tables = [[default_names(design.shape[1]), *design.tolist()] for design in designs]
        scratch.write_text(
            "\n".join("".join(",".join(map(str, row)) + "\n" for row in table) for table in tables)
        )

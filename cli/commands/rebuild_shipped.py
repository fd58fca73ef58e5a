"""The `rebuild-shipped` command."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .. import options as opt
from ..output import print_json, progress_bar


def rebuild_shipped(
    folder: Annotated[Path, Argument(help="Where to write the two data files.")],
    effort: Annotated[float, Option(help="Scales the search for every design.")] = 1.0,
    seed: opt.Seed = 0,
    workers: opt.Workers = None,
    db: opt.Db = opt.DEFAULT_DB,
    json: opt.Json = False,
) -> None:
    """Rebuild the pieces and designs that the package ships."""
    from cpsat_omars.designs.effort import Effort
    from cpsat_omars.designs.rebuilding import build_designs, build_pieces

    Effort(effort)  # refuses a bad amount before the long part
    folder.mkdir(parents=True, exist_ok=True)
    with progress_bar("Building") as update:
        pieces = build_pieces(folder, db, seed, workers, update)
        designs = build_designs(folder, seed, effort, workers, update)
    if json:
        print_json({"blocks": pieces, "designs": designs})
    else:
        print(f"Wrote {pieces:,} pieces and {designs:,} designs to {folder}")

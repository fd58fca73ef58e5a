"""The `rebuild-shipped` command."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .. import options as opt
from ..output import print_json, progress_bar


def rebuild_shipped(
    folder: Annotated[Path, Argument(help="For the data files. What is there already is kept.")],
    effort: Annotated[float, Option(help="Scales the search for every design.")] = 1.0,
    seed: opt.Seed = 0,
    workers: opt.Workers = None,
    db: opt.Db = opt.DEFAULT_DB,
    json: opt.Json = False,
) -> None:
    """Rebuild the pieces and designs that the package ships."""
    from cpsat_omars.designs.effort import Effort
    from cpsat_omars.designs.rebuilding.defaults import build_defaults
    from cpsat_omars.designs.rebuilding.jobs import Build
    from cpsat_omars.designs.rebuilding.pieces import build_pieces
    from cpsat_omars.designs.rebuilding.stacks import build_stacks

    Effort(effort)  # refuses a bad amount before the long part
    folder.mkdir(parents=True, exist_ok=True)
    build = Build(folder, seed, effort)
    with progress_bar("Building") as update:
        pieces = build_pieces(folder, db, seed, workers, update)
        stacks = build_stacks(build, workers, lambda fraction: update(fraction, "stacks"))
        defaults = build_defaults(build, workers, lambda fraction: update(fraction, "designs"))
    if json:
        print_json({"blocks": pieces, "designs": stacks + defaults, "stacks": stacks})
    else:
        print(f"{folder} holds {pieces:,} pieces, {stacks:,} stacks and {defaults:,} other designs")

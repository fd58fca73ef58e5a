"""One self-contained HTML page about a design."""

from base64 import b64encode
from collections.abc import Sequence
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from ..criteria.evaluation import evaluate
from ..designs.dsd import dsd_like, side_by_side
from ..files.writing.spreadsheets import Grid
from ..lab.assignment import aliased_pairs
from ..lab.blocking import confounding
from ..lab.losses import Loss, loss_sentences
from ..lab.power import ALPHA, power_by_type
from ..lab.run_sheet import maps_of
from ..matrix import Integers, Matrix
from .plots import DESIGN_PLOTS, render
from .verdict import verdict

_LISTED_PAIRS = 8


def _figure(value: float | None, digits: int = 3) -> str:
    return "–" if value is None else f"{value:.{digits}f}"


def _cell(value: object) -> str:
    return "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)


def report_page(
    design: Matrix,
    names: Sequence[str],
    table: Grid,
    blocks: Integers | None,
    effect_size: float,
    reading: Sequence[str] = (),
    lost: Sequence[Loss] = (),
) -> str:
    """`table` is the run sheet to show: a header, then the design's runs.

    `reading` says how its file was read.
    """
    labels = list(names)
    result = evaluate(design, labels)
    power = power_by_type(design, blocks, effect_size)
    dsd = dsd_like(design)
    pairs, clear = aliased_pairs(design, _LISTED_PAIRS)
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.filters |= {"figure": _figure, "cell": _cell}
    template = environment.from_string((files(__package__) / "report.html").read_text("utf-8"))
    return template.render(
        result=result,
        names=labels,
        verdict=verdict(result, None if blocks is None else confounding(design, blocks, labels)),
        reading=reading,
        lost=[" ".join(loss_sentences(loss)) for loss in lost],
        plates=maps_of(table, blocks),
        power=power,
        alpha=ALPHA,
        has_dsd=dsd is not None,
        figures=side_by_side(result, *([] if dsd is None else [evaluate(dsd)])),
        pairs=pairs,
        clear=clear,
        table=table,
        plots={
            kind: b64encode(render(plot(design, labels), ".svg")).decode()
            for kind, plot in DESIGN_PLOTS.items()
        },
    )

"""The `design` command."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from cpsat_omars.errors import InputError

from .. import options as opt
from ..judging import (
    design_document,
    dsd_evaluation,
    print_dsd_comparison,
    print_evaluation,
)
from ..output import cell, print_json, progress_bar
from ..sheet_notes import print_sheet_notes, sheet_document

if TYPE_CHECKING:
    from cpsat_omars.designs.choosing import Design
    from cpsat_omars.lab.factors import Factor


def design(
    runs: Annotated[int, Option(help="Runs in all, centre runs included.")],
    factors: Annotated[int | None, Option(help="Number of three-level factors.")] = None,
    categorical: Annotated[
        int | None, Option(min=0, help="Number of two-level factors beside them.")
    ] = None,
    factor_table: opt.FactorTable = None,
    encoding: opt.Encoding = None,
    center_runs: Annotated[
        int | None, Option(help="Centre runs. Default: 1 for odd and 0 for even --runs.")
    ] = None,
    mid_runs: opt.MidRuns = None,
    criterion: opt.Criterion = "default",
    max_correlation: opt.MaxCorrelation = None,
    effort: Annotated[
        float | None,
        Option(help="Search even if a design of the size is shipped. 1 takes seconds."),
    ] = None,
    seed: opt.Seed = 0,
    time_limit: opt.TimeLimit = None,
    workers: opt.Workers = None,
    critical: opt.Critical = None,
    blocks: opt.Blocks = 1,
    plate: opt.Plate = None,
    dsd: opt.Dsd = False,
    coded: Annotated[
        bool, Option("--coded", help="Write only the factors, as -1, 0 and 1, in standard order.")
    ] = False,
    output: opt.OptionalOutput = None,
    force: opt.Force = False,
    json: opt.Json = False,
) -> None:
    """Give the best known design of a size, as a run sheet."""
    from cpsat_omars import best_design, read_factors, run_sheet, write_designs
    from cpsat_omars.files.writing.writers import check_design_target
    from cpsat_omars.lab.run_sheet import SUFFIXES

    coded |= output is not None and output.suffix.lower() not in SUFFIXES
    if output:
        check_design_target(output, force)
    if coded and (critical or blocks != 1 or plate is not None):
        raise InputError(
            "--critical, --blocks and --plate need a run sheet: .csv or .xlsx, not --coded"
        )
    named = read_factors(factor_table, encoding) if factor_table else None
    factors, categorical = _factor_counts(named, factors, categorical)
    with progress_bar("Searching") as update:
        found = best_design(
            factors,
            runs,
            center_runs=center_runs,
            mid_runs=mid_runs,
            criterion=criterion,
            max_correlation=max_correlation,
            effort=effort,
            seed=seed,
            time_limit=time_limit,
            workers=workers,
            progress=lambda fraction: update(fraction, ""),
        )
        if categorical:
            from cpsat_omars import with_categorical

            found = with_categorical(
                found, categorical, seed=seed, time_limit=time_limit, any_mid_runs=mid_runs is None
            )
    sheet = None
    if not coded:
        sheet = run_sheet(
            found.matrix, named, seed=seed, blocks=blocks, plate=plate, critical=critical or ()
        )
    if output:
        sheet.write(output, force) if sheet else write_designs([found.matrix], output, force)
    compared = {"dsd": dsd_evaluation(found.matrix)} if dsd else {}
    if json:
        print_json(design_document(found) | compared | (sheet_document(sheet) if sheet else {}))
        return
    print_evaluation(found.evaluation)
    print(f"\n{found.case.explanation}")
    print(f"Runs at a factor's middle level: {found.mid_runs + found.center_runs}")
    if mid_runs is None and not categorical and (criterion, max_correlation) == ("default", None):
        _mention_more_mid_runs(found)
    if dsd:
        print_dsd_comparison(found.evaluation, compared["dsd"])
    if sheet:
        print_sheet_notes(sheet)
    print(f"Wrote {output}" if output else "Add -o FILE to write the design.")


def _factor_counts(
    named: "list[Factor] | None", factors: int | None, categorical: int | None
) -> tuple[int, int]:
    if named is None:
        if factors is None:
            raise InputError("give the number of --factors, or a --factor-table")
        return factors, categorical or 0
    two_level = sum(factor.is_categorical for factor in named)
    three_level = len(named) - two_level
    if factors not in (None, three_level) or categorical not in (None, two_level):
        raise InputError(
            f"the factor table has {three_level} quantitative and {two_level} categorical factors, "
            "which contradicts --factors or --categorical"
        )
    return three_level, two_level


def _mention_more_mid_runs(found: "Design") -> None:
    """The lowest aliasing often has few middle levels, and so imprecise quadratic effects."""
    from cpsat_omars.designs.choosing import shipped_options

    result = found.evaluation
    others = shipped_options(result.factors, [result.runs], found.center_runs)
    for other in others:
        if other.mid_runs > found.mid_runs and other.case == found.case:
            errors = other.evaluation.standard_errors
            print(
                f"--mid-runs {other.mid_runs} measures curvature better"
                + (f" (standard error {errors.quadratic:.3f})" if errors else "")
                + f", at GM(II) {cell(other.evaluation.gm.ii)}."
            )

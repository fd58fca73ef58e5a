"""Commands that give a design of a wanted size."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from cpsat_omars.errors import InputError

from . import options as opt
from .evaluating import dsd_evaluation, print_dsd_comparison, print_evaluation
from .output import cell, print_json, print_table, progress_bar, warn

if TYPE_CHECKING:
    from cpsat_omars.construction.designing import Design

MidRuns = Annotated[
    int | None,
    Option(help="Runs with a factor at its middle level, centre runs aside. Default: the best."),
]


def design(
    factors: Annotated[int, Option(help="Number of three-level factors.")],
    runs: Annotated[int, Option(help="Runs in all, centre runs included.")],
    center_runs: Annotated[
        int | None, Option(help="Centre runs. Default: 1 for odd and 0 for even --runs.")
    ] = None,
    mid_runs: MidRuns = None,
    criterion: opt.Criterion = "default",
    max_correlation: opt.MaxCorrelation = None,
    effort: Annotated[
        float | None, Option(help="Search even if the catalogue has the size. 1 takes seconds.")
    ] = None,
    seed: opt.Seed = 0,
    time_limit: opt.TimeLimit = None,
    workers: opt.Workers = None,
    dsd: opt.Dsd = False,
    coded: Annotated[
        bool, Option("--coded", help="Write only the factors, as -1, 0 and 1.")
    ] = False,
    output: opt.OptionalOutput = None,
    force: opt.Force = False,
    json: opt.Json = False,
) -> None:
    """Give the best known OMARS design with these factors and runs."""
    from cpsat_omars import best_design, write_designs
    from cpsat_omars.files.writers import check_design_target

    if output:
        check_design_target(output, force)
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
    if output:
        write_designs([found.matrix], output, force)
    compared = {"dsd": dsd_evaluation(found.matrix)} if dsd else {}
    if json:
        print_json(_document(found) | compared)
        return
    print_evaluation(found.evaluation)
    print(f"\n{found.case.explanation}")
    print(f"Each factor is at its middle level in {found.mid_runs + found.center_runs} runs.")
    if dsd:
        print_dsd_comparison(found.evaluation, compared["dsd"])
    if mid_runs is None:
        _mention_more_mid_runs(found)
    warn(f"Wrote {output}" if output else "Add -o FILE to write the design.")


def _document(found: "Design") -> dict[str, object]:
    own = {name: getattr(found, name) for name in ("case", "center_runs", "mid_runs", "provenance")}
    return vars(found.evaluation) | own


def _mention_more_mid_runs(found: "Design") -> None:
    """The lowest aliasing often has few middle levels, and so imprecise quadratic effects."""
    from cpsat_omars.construction.designing import shipped_options

    result = found.evaluation
    others = shipped_options(result.factors, range(result.runs, result.runs + 1), found.center_runs)
    for other in others:
        if other.mid_runs > found.mid_runs and other.case == found.case:
            errors = other.evaluation.standard_errors
            print(
                f"--mid-runs {other.mid_runs} measures curvature better"
                + (f" (standard error {errors.quadratic:.3f})" if errors else "")
                + f", at GM(II) {cell(other.evaluation.gm.ii)}."
            )


def options(
    factors: Annotated[int, Option(help="Number of three-level factors.")],
    min_runs: Annotated[int, Option(help="Fewest runs to list.")] = 8,
    max_runs: Annotated[int, Option(help="Most runs to list.")] = 156,
    center_runs: opt.CenterRuns = 0,
    mid_runs: MidRuns = None,
    json: opt.Json = False,
) -> None:
    """List the catalogue's designs over a range of runs, to see what more runs would buy."""
    from cpsat_omars.construction import shipped
    from cpsat_omars.construction.designing import shipped_options

    if min_runs > max_runs:
        raise InputError(f"--min-runs {min_runs} is above --max-runs {max_runs}")
    found = list(shipped_options(factors, range(min_runs, max_runs + 1), center_runs, mid_runs))
    if not found or max_runs > shipped.RUNS[-1] + center_runs:
        warn(
            f"The catalogue ends at {shipped.RUNS[-1]} runs and {shipped.FACTORS[-1]} factors, and "
            "has up to three numbers of middle-level runs. `design` builds others on demand."
        )
    if json:
        print_json({"options": [_document(each) for each in found]})
        return
    rows = []
    for each in found:
        result = each.evaluation
        efficiency, errors = result.efficiency, result.standard_errors
        precision = [efficiency and f"{efficiency.d:.1f}", efficiency and f"{efficiency.a:.1f}"]
        aliasing = [*vars(result.gm).values(), result.max.ii]
        rows.append(
            [
                result.runs,
                each.mid_runs,
                *aliasing,
                result.estimable,
                *precision,
                errors and errors.quadratic,
            ]
        )
    header = "runs,mid-runs,GM(II),GM(IQ),GM(QQ),max II,estimable,D,A,quadratic SE"
    print_table(header.split(","), rows)


COMMANDS: opt.Commands = {"design": design, "options": options}

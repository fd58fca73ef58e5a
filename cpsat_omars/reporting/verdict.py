"""What a design can and cannot do, in plain words."""

from ..criteria.evaluation import Evaluation
from ..designs.goal import FULL_ALIASING, largest_correlation
from ..lab.blocking import Confounding


def verdict(result: Evaluation, blocks: Confounding | None) -> list[str]:
    return [
        _main_effects(result),
        _estimability(result, blocks),
        *_aliasing(result),
        *blocking_verdict(blocks),
    ]


def _main_effects(result: Evaluation) -> str:
    if not result.is_omars:
        return f"This is not an OMARS design: {'; '.join(result.faults)}."
    return (
        "Every main effect can be estimated independently of the others, and no interaction or "
        "curvature can bias it."
    )


def _estimability(result: Evaluation, blocks: Confounding | None) -> str:
    second_order = result.parameters - 1 - result.factors
    if result.estimable:
        claim = f"All {second_order} interactions and quadratic effects can be estimated together"
        if blocks and not blocks.estimable:
            return f"{claim}, but only if the blocks do not differ."
        spare = result.runs - result.parameters - (len(blocks.sizes) - 1 if blocks else 0)
        return f"{claim}, with {spare} degrees of freedom left for the error."
    return (
        f"The {second_order} interactions and quadratic effects cannot all be estimated together: "
        f"the runs can fit at most {max(result.rank - 1 - result.factors, 0)} of them. "
        "Pick the active ones by term selection."
    )


def _aliasing(result: Evaluation) -> list[str]:
    if result.is_strong:
        return ["The interactions are clear of each other and of curvature: it is a strong design."]
    sentences = [
        f"{subject} by {mean:.2f} on average, and by {largest:.2f} at most."
        for subject, mean, largest in (
            ("Two interactions correlate", result.aac.ii, result.max.ii),
            ("An interaction and a quadratic effect correlate", result.aac.iq, result.max.iq),
            ("Two quadratic effects correlate", result.aac.qq, result.max.qq),
        )
        if mean is not None and largest is not None
    ]
    if largest_correlation(result) >= FULL_ALIASING:
        sentences.append(
            "Some second-order effects are fully aliased: no analysis can tell them apart."
        )
    return sentences


def blocking_verdict(blocks: Confounding | None) -> list[str]:
    if blocks is None:
        return []
    main = f"correlate with them by up to {blocks.main:.2f}" if blocks.main else "are clear of them"
    worst = f" ({next(iter(blocks.worst))})" if blocks.worst else ""
    sizes = " to ".join(map(str, sorted({min(blocks.sizes), max(blocks.sizes)})))
    return [
        f"There are {len(blocks.sizes)} blocks of {sizes} runs. The main effects {main}. "
        f"Second-order effects correlate with them by {blocks.mean:.2f} on average and "
        f"{blocks.largest:.2f} at most{worst}. With block effects, the full regression is "
        f"{'' if blocks.estimable else 'not '}estimable."
    ]

"""What `isocline fit` prints first: the answer, on one screen."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from isocline.cautions import Caution
from isocline.data.wording import listing, plural
from isocline.judging.verdict import Verdict
from isocline.output.formatting import bullets, joined, number, wrapped
from isocline.output.wording import PLAIN, doubts, listed, p_value, percent
from isocline.policy import NEGLIGIBLE
from isocline.results.analysis import Results
from isocline.results.comparison import Ranking
from isocline.results.gradients import EITHER

SCREEN = 50
_MOST_MODELS, _MOST_PAIRS, _MOST_SPECIES, _MOST_GROUPS = 3, 6, 6, 8
_WITHIN = ", with 95% intervals"
_MORE = "--details gives the whole ranking, the estimates and every caution."


def answer_text(results: Results, closing_line: str = _MORE) -> str:
    """Notes fill what is left of the screen. A caution that changes the verdict is always shown."""
    if results.groups:
        opening, closing, cautions = _of_groups(results)
    else:
        comparison, verdict = results.comparison, results.verdict
        check = PLAIN.backtest(verdict.backtest, results.study.experiment.units.time)
        opening = [_verdict(comparison, verdict), _covariates(results), wrapped(check)]
        closing = [*_estimates(comparison, results), _models(comparison)]
        cautions = [*doubts(verdict), *verdict.notes]
    data = results.study.experiment
    size = sum(map(len, results.study.groups.values())) if results.groups else len(data)
    unit = "focal individual" if data.design == "neighbourhood" else "culture"
    about = f"{data.source}: {plural(size, unit)} of {listing(data.species, 8, quote=False)}."
    opening.append(bullets(wrapped(f"{about} Assumed:"), data.assumptions) or wrapped(about))
    grave = sum(each.effect != "note" for each in cautions)
    for shown in range(len(cautions), grave - 1, -1):
        more = f"{plural(len(cautions) - shown, 'more note')}: " * (shown < len(cautions))
        text = joined(
            [
                *opening,
                bullets("Take care", cautions[:grave]),
                bullets("Notes", cautions[grave:shown]),
                *closing,
                wrapped(more + closing_line),
            ]
        )
        if text.count("\n") < SCREEN:
            break
    return text


def _verdict(comparison: Ranking, verdict: Verdict) -> str:
    over = f"Under {comparison.best.name}" if len(comparison) == 1 else "Averaged over the models"
    text = wrapped(PLAIN.brief(verdict, over, fates=True))
    sure = [
        f"{' and '.join(pair)}: {each.outcome} ({percent(each.probability or 0)})"
        for pair, each in verdict.pairs.items()
        if each.standing == "sure" and len(verdict.pairs) > 1
    ]
    return bullets(text, sure) if 0 < len(sure) <= _MOST_PAIRS else text


def _covariates(results: Results) -> str:
    lines = []
    for gradients in results.gradients.values():
        for name, covariate in gradients.covariates.items():
            p = gradients.tests().loc[(name, EITHER), "p"]
            test = "could not be tested" if np.isnan(p) else f"has {p_value(p)}"
            lines.append(
                f"This holds at {'a constant ' * covariate.changes}{name} = "
                f"{covariate.at}, and --at moves it. Its effect {test}."
            )
    return "\n".join(map(wrapped, lines))


def _estimates(comparison: Ranking, results: Results) -> list[str]:
    best, resampling = comparison.best, results.study.resampling
    table, averaged, within = best.parameters, pd.DataFrame(), ""
    if results.study.analysis.resamples != 0:
        draws = best.bootstrap(**resampling)
        table = draws.intervals().loc[table.index]
        within = _WITHIN if draws.enough else ", with no intervals (--details says why)"
        if results.verdict.outcome:
            averaged = comparison.intervals(**resampling).query("exists >= 0.5")
    leads = "The leading fit, " * (len(comparison) > 1)
    if len(best.experiment.species) > 3:
        table = table[~table.index.get_level_values(1).str.endswith("]")]
    return [
        _by_species(("Averaged over the models" if leads else "What follows") + _WITHIN, averaged),
        _by_species(f"{leads}{best.name}, {best.model.formula}{within}", table),
    ]


def _by_species(heading: str, table: pd.DataFrame) -> str:
    if table.empty or len(species := table.index.unique(0)) > _MOST_SPECIES:
        return ""
    lines = [
        f"{name}: "
        + ", ".join(f"{what} {with_interval(row)}" for what, row in table.loc[name].iterrows())
        for name in species
    ]
    return bullets(wrapped(heading), lines)


def with_interval(row: pd.Series) -> str:
    ends = [
        "open" if np.isinf(row.get(end, 0)) else number(row.get(end, np.nan), 3)
        for end in ("low", "high")
    ]
    return number(row["estimate"], 3) + ("" if "-" in ends else f" ({' to '.join(ends)})")


def _models(comparison: Ranking) -> str:
    weights, text = comparison.support, ""
    if len(comparison) > 1:
        most, best = sorted(weights, key=lambda x: -weights[x])[:_MOST_MODELS], comparison.best.name
        leading = [f"{name} {weights[name]:.0%}" for name in most if weights[name] >= NEGLIGIBLE]
        text = f"Of {len(comparison)} fits, the support goes to {listed(leading) or 'none'}."
        text += f" The leading fit has {weights[best]:.0%}, but a lower AICc." * (best not in most)
    if comparison.failures:
        text += f" Not fitted: {listing(comparison.failures, 4, quote=False)}; --details says why."
    return wrapped(text.strip())


def _of_groups(results: Results) -> tuple[list[str], list[str], Sequence[Caution]]:
    assert results.groups is not None
    lines = []
    found: dict[Caution, list[str]] = {}
    for name, verdict in list(results.verdicts.items())[:_MOST_GROUPS]:
        lines.append(f"{name}: {PLAIN.brief(verdict, record=False)}")
        for each in (*doubts(verdict), *verdict.notes):
            found.setdefault(each, []).append(name)
    cautions = [
        each if len(names) == len(lines) else each.reworded(f"{', '.join(names)}: {each}")
        for each, names in sorted(found.items(), key=lambda item: item[0].effect == "note")
    ]
    if (rest := len(results.verdicts) - len(lines)) > 0:
        lines.append(f"and {rest} more, in --details")
    test = wrapped(PLAIN.difference(results.groups.test(), results.groups.cautions))
    return [test, bullets(f"By {results.study.by}", lines)], [], cautions

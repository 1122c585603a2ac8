"""Neal on the five cases, and on the experiments that illustrate them."""

from collections.abc import Iterator

import numpy as np

from isocline.notebook import listed, number
from isocline.replication import textbook
from isocline.replication.claims_theory.krebs import TOLERANCE
from isocline.replication.entries import CLOSE_SHARE, Entry, claim, mathematics
from isocline.theory import competitors, margins, win_shares

SOURCE = "Neal (course notes)"


def claims() -> list[Entry]:
    return [*mathematics([*_cases(), *_predictions()]), *_alcohol(), *_flour_beetles(), *_removal()]


def _cases() -> Iterator[Entry]:
    side, numbered = {"below": 0.5, "above": 2}, {}
    for row in textbook.printed("case_numbers").itertuples():
        pair = competitors("AB", K=1, alpha=(side[row.alpha_side], side[row.beta_side]))
        numbered[row.Index, row.number] = pair.outcome()
    neal, krebs = ([numbered[book, number] for number in (3, 4)] for book in ("Neal", "Krebs"))
    yield claim(
        SOURCE,
        "Section 17.3.1",
        "Conditions for cases 3 and 4",
        published="Either species can win if both coefficients exceed their ratio of capacities "
        "(case 3); they coexist if both fall short of it (case 4).",
        ours=f"Case 3 gives {neal[0]}, and case 4 {neal[1]}. Krebs's cases 3 and 4 are "
        f"{listed(krebs)}.",
        holds=neal == ["founder control", "coexistence"],
    )
    cases = ("Yeasts, aerobic (Neal)", "Flour beetles", "Grain beetles")
    same = [
        textbook.pair(case, r=(0.1, 10)).outcome() == textbook.pair(case, r=(10, 0.1)).outcome()
        for case in cases
    ]
    yield claim(
        SOURCE,
        "Section 17.3.1",
        "Growth rates and the outcome",
        published="Without removal, only the capacities and coefficients set which case applies.",
        ours=f"Exchanging rates of 0.1 and 10 leaves {sum(same)} of {len(same)} cases as they "
        "were.",
        holds=all(same),
    )


def _predictions() -> Iterator[Entry]:
    for row in textbook.printed("pairs").query("source == 'Neal'").itertuples():
        pair = textbook.pair(row.Index)
        found, (first, second) = pair.outcome(tolerance=TOLERANCE), margins(pair)
        yield claim(
            SOURCE,
            "Section 17.3.1",
            f"{row.Index.removesuffix(' (Neal)')}: the model's prediction",
            published=f"The model's outcome is “{row.stated}”. The cultures' was “{row.observed}”.",
            ours=f"The model's outcome is “{found}”. When rare, the species keep "
            f"{number(first, 2)} and {number(second, 2)} of their r.",
            holds=found == row.stated,
        )


def _alcohol() -> Iterator[Entry]:
    cases = textbook.printed("pairs")

    def gaps(case: str) -> np.ndarray:
        row = cases.loc[case]
        return np.abs([row.alcohol_alpha / row.alpha - 1, row.alcohol_beta / row.beta - 1])

    aerobic, anaerobic = gaps("Yeasts, aerobic (Neal)"), gaps("Yeasts, anaerobic (Neal)")
    yield claim(
        SOURCE,
        "Section 17.3.1, Table 17.1",
        "Yeasts, aerobic: alcohol",
        published="Relative alcohol production matches both coefficients.",
        ours=f"It differs from them by {aerobic[0]:.0%} and {aerobic[1]:.0%}; "
        f"we count up to {CLOSE_SHARE:.0%} as a match.",
        holds=bool((aerobic <= CLOSE_SHARE).all()),
    )
    yield claim(
        SOURCE,
        "Section 17.3.1, Table 17.1",
        "Yeasts, anaerobic: alcohol",
        published="Alcohol production about matches β, but falls short of α.",
        ours=f"It differs from β by {anaerobic[1]:.0%}, and from α by {anaerobic[0]:.0%}.",
        holds=bool(anaerobic[1] < anaerobic[0]) if anaerobic[1] <= CLOSE_SHARE else None,
        cause=f"A judgement. We count up to {CLOSE_SHARE:.0%} as a match, and no errors are given.",
    )


def _flour_beetles() -> Iterator[Entry]:
    wins = textbook.printed("park_climates").pivot(columns="humidity", values="confusum_wins")
    drier, cooler = (-np.diff(wins, axis=axis) > 0 for axis in (1, 0))
    yield claim(
        SOURCE,
        "Section 17.3.1, Table 17.2",
        "Flour beetles: climate",
        published="T. confusum tends to win more often in drier and in cooler flour.",
        ours=f"In Table 17.2 it does in {drier.sum()} of {drier.size} steps of humidity and "
        f"{cooler.sum()} of {cooler.size} steps of temperature.",
        holds=bool(drier.mean() > 0.5 and cooler.mean() > 0.5),
    )
    shares = win_shares(textbook.pair("Flour beetles"), [5, 40], cultures=200, seed=1)
    ahead, level, behind = shares.loc[40, 5], shares.loc[40, 40], shares.loc[5, 40]
    yield claim(
        SOURCE,
        "Section 17.3.1, Fig. 17.4",
        "Flour beetles: the indeterminate zone",
        published="Lopsided starts fix the winner; between them, chance probably decides.",
        ours=f"With both r set to 1, T. confusum wins {ahead:.0%} of 200 simulated cultures when "
        f"it starts 40 to 5 ahead, {level:.0%} from 40 each, and {behind:.0%} from 5 to 40.",
        holds=bool(ahead > 0.95 and 0.1 < level < 0.9 and behind < 0.05),
    )


def _removal() -> Iterator[Entry]:
    ((share, gone_by),) = textbook.printed("paramecium_sampling").itertuples()
    sampled = textbook.pair("Paramecium", removal=-np.log(1 - share))
    found = sampled.outcome(tolerance=TOLERANCE)
    halving = np.log(2) / -sampled.invasion_rates()["P. caudatum"]
    yield claim(
        SOURCE,
        "Sections 17.3.1 and 17.3.2",
        "Paramecium: the effect of sampling",
        published="The daily removal of a tenth is the main reason why the faster grower, P. "
        "aurelia, displaced P. caudatum.",
        ours=f"With that removal, {found}. Once rare, P. caudatum halves only every {halving:.0f} "
        f"days, though the real one was gone by about day {gone_by}. The printed parameters may "
        "already hold some of the removal.",
        holds=None if found == "P. aurelia wins" else False,
        cause="The model can show that removal acts in that direction, but not that it is the "
        "main reason. That needs cultures that were not sampled.",
    )

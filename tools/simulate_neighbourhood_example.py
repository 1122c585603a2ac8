"""Write data/examples/neighbourhoods.csv and its study file. No plant was counted for them.

Four annuals make seeds by Beverton-Holt competition, with negative binomial scatter. A weed is only
ever a neighbour, and flax never has poppy beside it.
"""

from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).parents[1] / "data" / "examples"
SPECIES = ["brome", "clover", "poppy", "flax", "weed"]
FECUNDITY = np.array([120, 90, 400, 60])
# The effect of each neighbour (columns) on each focal species (rows).
EFFECTS = np.array(
    [
        [0.30, 0.08, 0.12, 0.10, 0.05],
        [0.10, 0.35, 0.15, 0.20, 0.05],
        [0.45, 0.12, 0.25, 0.10, 0.10],
        [0.50, 0.25, 0.20, 0.25, 0.05],
    ]
)
STUDY = """format = 1
data = "neighbourhoods.csv"
title = "Four simulated annual plants"
germination = { brome = 0.9, clover = 0.5, poppy = 0.1, flax = 0.7 }
seed_survival = { brome = 0.1, clover = 0.7, poppy = 0.4, flax = 0.3 }
"""
INDIVIDUALS, SIZE = 100, 12

random = np.random.default_rng(0)
rows = []
for own, focal in enumerate(SPECIES[:4]):
    met = [k for k, name in enumerate(SPECIES) if (focal, name) != ("flax", "poppy")]
    for individual in range(INDIVIDUALS):
        other = met[individual % len(met)]
        number = 0 if individual < 12 else int(random.choice([1, 2, 4, 8, 16, 32]))
        mean = FECUNDITY[own] / (1 + EFFECTS[own, other] * number)
        seeds = random.negative_binomial(SIZE, SIZE / (SIZE + mean))
        rows.append((focal, SPECIES[other] if number else "", number, seeds))
table = pd.DataFrame(rows, columns=["focal", "neighbour", "n_neighbours", "seeds"])
table.to_csv(FOLDER / "neighbourhoods.csv", index=False, lineterminator="\n")
(FOLDER / "neighbourhoods.toml").write_text(STUDY, encoding="utf-8")

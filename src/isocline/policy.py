"""Every threshold that can change a verdict, with its reason. Tolerances stay by their solvers."""

# An outcome is "sure" from this probability, the usual level of the field's intervals.
SURE = 0.95
# Below this the likeliest outcome is wrong too often to head a report, and the answer is "open".
LIKELY = 0.8
# A model with less weight cannot move a probability by a tenth of a point, so it is not drawn from.
NEGLIGIBLE = 1e-3
# With a smaller share of usable draws, those that are left say little about the rest.
FEWEST_DRAWS = 0.5

# Groups differ, or a covariate matters, below this p-value: the level that readers expect.
SIGNIFICANT = 0.05
# An ignored column matters below this, after allowing for the number of columns. It is stricter,
# since nobody asked for the test.
PREDICTIVE_COLUMN = 0.01

# Within this AICc of the best, a model is still in the running (Burnham & Anderson 2002).
CONTENDER = 4.0
# Lag phases that nobody asked for must lower the AICc by this much, where the same authors find
# no support left for the rival.
DECISIVE_LAG_PHASE = 10.0
# From this many species, the effects between them outnumber what usual designs measure one by
# one, so they are shrunk toward a common value.
FEWEST_SPECIES_TO_SHRINK = 4

# Above this return rate times the step, growth changes by over a quarter within the step, and one
# difference step bends the isoclines.
LONG_STEP = 0.3
# A transfer's fraction is contradicted if another one lowers the deviance by this much. Chance
# alone does that about once in 2,000 experiments.
WRONG_FRACTION = 12.0
# A species survives if it makes up more than this share of its culture. Plate counts and
# sequencing seldom see less.
SURVIVING = 0.01

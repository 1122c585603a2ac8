"""Every threshold that can change a verdict, with its reason. Tolerances stay by their solvers."""

# An outcome is "sure" from this probability, the usual level of the field's intervals.
SURE = 0.95
# Below this the likeliest outcome is wrong too often to head a report, and the answer is "open".
LIKELY = 0.8
# A model with less weight cannot move a probability by half a point, so it is not drawn from.
NEGLIGIBLE = 0.005
# With a smaller share of usable draws, those that are left say little about the rest.
FEWEST_DRAWS = 0.5

# The spread of each prior, about as that of a logarithm. Growth when rare, and a species' effect on
# itself at its highest density, are within sevenfold of the fastest growth seen. A competitor's
# effect is within fourfold of its own, and so as likely to allow invasion as not. A bend is like
# one of theta from 0.2 to 3.
PRIOR_SPREADS = {"growth": 1.0, "crowding": 1.0, "competitor": 0.7, "bend": 1.0}
# Among many species, effects are lognormal down to this share of one that would stop growth. Below
# it they pass through 0, to facilitation.
SLIGHT_EFFECT = 0.1
# Degrees of freedom. With so few, a prior gives way to data that clearly contradict it.
PRIOR_TAILS = 4.0

# Curved isoclines start with this weight, against 1 for each family with straight ones. They can
# mimic any other misfit, and their outcome rests most on densities that were not seen.
CURVED_FAMILY = 0.5
# No family of models has less of the weight, unless the data are this many times less probable
# under it. Cultures follow none of our models, so a better fit is less decisive than it looks.
LEAST_FAMILY, REFUTED = 0.1, 1000.0
# A model with less than this share of the greatest support is not shown as the leading one.
ALSO_RAN = 0.25
# The verdict rests on a prior that leaves more than this share of its spread, or that pulls the fit
# this many standard deviations from the optimum.
UNINFORMED, PULLED = 0.6, 4.0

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
# A second resource or a toxin that the mixtures do not betray may still move an invasion rate. This
# is its standard deviation, as a share of the rate of loss, about as large as simulations show.
UNSEEN_EFFECT = 0.5
# Above this probability of such an effect, a resource model is in doubt.
AS_LIKELY_AS_NOT = 0.5
# Cultures that multiply this many times over may have used up their medium.
FILLING = 10.0
# The gap in AICc that settles whether a resource model belongs, as for lag phases.
DECISIVE_RESOURCE = DECISIVE_LAG_PHASE
# A trait is given if the ends of its 95% interval are within this factor. Under the prior alone,
# those of a growth rate are 80 times apart.
IDENTIFIED = 4.0
# A species survives if it makes up more than this share of its culture. Plate counts and
# sequencing seldom see less.
SURVIVING = 0.01

# Over the later half of a record, a species that lost this share is falling, and a pair whose log
# ratio moved by less than this, beyond the scatter, stood still.
FALLING, STILL = 0.25, 0.15
# Mixtures whose starting ratios differ by less than this factor show what one ratio would.
OTHER_RATIO = 8.0
# From one starting ratio, the models' probabilities and the trend's are multiplied, each to this
# power. It is below 1 since they share their data, and above a half since each uses another part.
POOLING = 2 / 3
# Where the record cannot bear the models out, the rival with no mechanism takes this share.
RIVAL = 0.25
# A community is not predicted to exceed the densest culture seen by more than this factor.
RUNAWAY = 10.0

"""The estimators' constants that rest on measurement, each with its reason.

Each section names the benchmark that shows a change to it. Sizes of grids and buffers, which only need to be
ample, stay beside their code, as do the few numbers that are compiled into a kernel.

Work is counted in nanoseconds of a typical core. The relaxation time is the number of transitions in which
the chain forgets its past by a factor of e. The sharpness of a model is Σ log √N over the rows of a basis.
"""

# The goal of a run: benchmarks.sizes

BUDGET = 2.5e10  # of work; about as long as a user will wait on two cores
PATIENCE = 0.04  # the share of the budget after which a run with no named precision accepts a wider error
QUOTABLE = 1.7  # that error over the one wanted; it still leaves the probability's second decimal to ± 1
SETTLED_ERROR = 0.075  # of a log Bayes factor, which fixes the first digit of the factor
SETTLED_SHARE = 0.022  # of a large log Bayes factor, which fixes its order of magnitude
# A run aims at this multiple of the length needed. Stopping at the goal would favour errors small by chance.
MARGIN = 1.2

# The checks: benchmarks.coverage, benchmarks.short_runs and benchmarks.awkward

FULL_SAMPLES = 300  # effective training samples from which the replicates show all of the noise
FULL_DRAWS = 200  # the same for importance draws, and for bases
WIDEST_NOISE = 0.4  # of a log Bayes factor, beyond which the delta method fails
SHORT_RUN_ERROR = 0.15  # added at half of those sizes; a sum that few terms carry is usually too low
USABLE = 0.1  # of those sizes; with fewer, even the widened error is not believed
SIZE_WANTED = 2.0  # times those sizes, since errors come out too small at their edge
UNEVEN_SIZE_WANTED = 6.0  # where a few bases carry the sum, it looks settled until its large terms come
LEAST_SIZE_WANTED = 1.3  # once patience has run out, or if a rough answer was asked for
# If a guided transition loses more weight than this, its allowance does not cover the bias.
MOST_WEIGHT_LOSS = 0.25
# Vehtari and others (2021) advise 1.01, for chains whose draws are pooled as if independent. Here the error
# comes from the differences between the replicates, so it holds without that: right answers were seen up to
# 1.04.
MOST_R_HAT = 1.1
MOST_PARETO_K = 0.7  # or 1 - 1 / log10(the number of weights) if that is less (Vehtari and others, 2024)
TAILS_HIDE = 10  # a generous bound on the factor by which heavy tails make an error too small
TAILS_MATTER_BELOW = 1000  # effective samples; with more, no single weight is a large share of the sum
DEVIANCE_TAIL = 0.3  # of typical posterior draws, which may fit worse than the best one has to
SEPARATED_DEVIANCE = 1.5  # times that limit, where the supremum is at infinity and no draw can reach it
MOST_DISTANCE = 10.0  # posterior SDs from the classical maximum, for each √k

# The lower bound: benchmarks.short_runs and benchmarks.awkward

BOUND_ERRORS = 4  # below the estimate of a run that failed its checks
BOUND_SHARE = 0.8  # of the log likelihood ratio: a large effect lies in the tail of its prior
BOUND_PENALTY_TESTED = 3.0  # beyond Schwarz's penalty, for each tested coefficient: a prior 20 times as wide
BOUND_PENALTY_EACH = 0.25  # for each coefficient, since H1 has wider priors on the adjusted ones too
BOUND_PENALTY_SEPARATED = 2.0  # for each direction in which only the maximum of H1 is at infinity
LEAST_BOUND = 100  # the Bayes factor of extreme evidence; a lower bound below it settles nothing

# Pooling over imputations: benchmarks.imputation

ANCHOR_QUANTILES = (0.03, 0.25, 0.55, 0.85)  # of the imputations' deviances; the low ones weigh more
ANCHOR_BUDGET = 0.4  # of a single run's, for each; their errors average out
# The mean and SD of the slope of the log Bayes factor on half the deviance. It is 1 under a wide prior, and
# less under one as narrow as the likelihood.
DEVIANCE_SLOPE = 0.9, 0.15
POOLING_ALLOWANCE = 0.02  # of the distance from a typical imputation's log likelihood ratio to the pooled one
SPARSE_POOLING_ALLOWANCE = 0.2  # at most so much more, which a cell with no subject or one needs
DISAGREEMENT_ALLOWANCE = 0.5  # of the gap between two approximations, either of which can be the nearer
MOST_MISSING_INFORMATION = 0.9

# Allowances for bias: benchmarks.coverage

# The null model's sum is taken half a step after the other, so it misses from none to all of a transition's
# loss of weight. Half of that loss is put back, and this share of it is allowed for the rest.
WEIGHT_LOSS_ALLOWANCE = 0.35
GUIDED_WIDENING = 1.15  # of the noise; all replicates have one guide and one start, so they agree too well
RIDGE_ALLOWANCE = 0.04  # the shortfall seen where measurements separate the data
CAUCHIT_RIDGE_ALLOWANCE = 0.12
VALIDITY_ALLOWANCE = 0.02  # the reciprocal of a noisy c(z) is too large in both models, but not equally
STRATIFIED_ALLOWANCE = 0.008  # for the grid and the length of the histories
STRATUM_ALLOWANCE = 0.001  # more for each stratum
SMALL_CELL_ALLOWANCE = 0.15  # for smoothing, at ten events in a row of a basis
SCATTER_ALLOWANCE = 0.12  # for smoothing, for each coefficient and unit of a step's mean square
MOST_SMOOTHING = 0.5  # the allowance beyond which a smoothed answer would say nothing
FEWEST_EVENTS_TO_SMOOTH = 8  # in the median row; with fewer, smoothing moved known answers by over 0.3

# Which scheme is tried: benchmarks.sizes --cases, and benchmarks.schemes

STRATIFIED_SHARPNESS = 8.0  # below it, free chains are as quick and need no allowance
STRATIFIED_SHARE = 0.3  # of the budget, which leaves the rest for the chains if it fails
OUT_OF_REACH = 14.0  # the sharpness beyond which no free trial ever beat a guided one
QUICK_RELAXATION = 2.5  # below it a guide has no past to hold on to, and gained nothing
# Lift when H0's training samples are this much sharper than H1's, in log volume. Below it, forward is
# quicker.
LIFTING_GAIN = 5.5
SLIGHT_SMOOTHING = 0.035  # an allowance below that of guided chains on such large cells
WORTH_A_TRIAL = 0.08  # of the budget; if the goal is nearer than this, another trial would save nothing
FREE_TRIAL, OTHER_TRIAL = 0.012, 0.03  # of the budget; guided steps cost more, and a few dozen are needed
FREE_WARM_UP, OTHER_WARM_UP = 0.04, 0.3  # of the budget, beyond which a scheme is not tried
LEG = 0.06  # of the budget between two looks at the goal, so that a run does not go far past it
CHOOSES_FROM = 500_000  # transitions; a shorter chain of a set length is a free one, as the lessons need

# The efficiency of the schemes, which changes no expected value: benchmarks.sizes --cases

GUARD_SHARE = 0.4  # of the importance draws; the adapted density loses no more than this
DRAWS_SHARE = 0.25  # of the chain's work, spent on each model's importance draws
SCREENED = 1 / 8  # of a free chain's training samples, so that pairing them costs about what the chain does
TAILORED_SCREENED = 0.3  # of tailored ones, whose states have been screened once already
BACKWARD_SCREENED = 1 / 4  # smoothed ones differ less, so screening gains less
# Screening keeps a sample by its score to a power below 1. The less the score can be trusted, the lower it
# is.
TEMPER = 0.7
TAILORED_TEMPER = 0.85  # the basis suits the state
STATE_TEMPER = 0.45  # a state's score rests on a few rows
LIFTED_TEMPER = 0.3  # those points lie far from the posterior
BACKWARD_TEMPER = 0.4  # the scores fit only the least smoothed prior
PROBED_ROWS = 8  # for each coefficient, by which a state is scored; with 4, large studies took a third longer
QUICK_BASES, LOG_LINK_BASES = 0.2, 5.0  # tailored for each state; a transition under the log link is costly
ENVELOPE_FROM = 5  # coefficients; below it, counting the tries for a valid draw is quick enough
# Training samples for each step. They differ in weight more than the steps do, and cost less.
VALIDITY_COPIES = 10
GUIDE_WIDTH = 0.6  # of the guide's core, as a share of one transition's variance
GUIDE_ROWS = 5  # that the guide watches, for each coefficient
GUIDE_SETTLING = 24  # steps in which the chains spread through a guide one transition wide
GUIDED_BASES = 32  # that a replicate meets at each step; with fewer, more weight leaks
BACKWARD_CAPS = (1, 4, 16)  # on the last training sample; the largest that passes the checks is used
BACKWARD_SHARP_CAPS = (64, 256)  # these are used only if they also narrow the error
# The backward estimator's chain is quickened to this relaxation time over its allowance, within these limits.
# At 100 in place of 600, answers with allowances of 0.12 to 0.5 moved by a quarter of that or less.
BACKWARD_RELAXATION, BACKWARD_RELAXATIONS = 20, (100, 600)
BACKWARD_LOG_LINK_RELAXATION = 30

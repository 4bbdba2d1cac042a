"""Every number that divides time, but for the weights and delays in `portfolio/configurations.py`.

None of them can change an answer. Effort is in ticks, and a share multiplies a configuration's weight. The table lies
this low because the engines, below the portfolio, judge their own progress. Read a value as `tunables.NAME`, so that
an experiment can change it. What a step costs in ticks stays beside its code, and so does a limit that a kernel reads.
"""

# --- The race

# A task runs this long at a time, so that it finds its data still in the cache.
TURN_TICKS = 5_000_000
# From this many blocks on a formula behaves like a game, and the last column of weights applies.
MANY_BLOCKS = 7
# Most configurations wait this long, so that the first two get through an easy formula alone.
BRIEF_WAIT_TICKS = 4_000_000
# A configuration that is dear to start waits this long.
LONG_WAIT_TICKS = 130_000_000
# Either wait grows by this much with the formula.
WAIT_TICKS_PER_LITERAL = 60
# The weight of full simplification, until the configurations behind it can start.
SIMPLIFYING_WEIGHT = 6
# The reduced circuit is encoded for a second full simplification after this long.
REENCODING_WAIT_TICKS = 10_000_000
# A configuration that restarts does so first after this long.
RESTART_TICKS = 200_000_000
# That time grows by this much with the formula.
RESTART_TICKS_PER_LITERAL = 2000
# Each restart gets this many times as long as the last.
RESTART_GROWTH = 1.5

# --- Before the race

# QCDCL gets this long on easy clauses, before any other engine is even imported.
OPENING_TICKS = 500_000
# Clauses with more literals than this get no opening.
OPENING_LITERALS = 20_000
# The engines get this long on a circuit before it is encoded for full simplification.
CIRCUIT_HEAD_START_TICKS = 3_000_000
# That time grows by this much with the circuit.
CIRCUIT_HEAD_START_TICKS_PER_LITERAL = 30
# A circuit of constraints gets this many such head starts, and is then encoded so that its gates can be extracted.
CIRCUIT_OPENINGS = 3
# With more gates than this, one SAT call can outlast many turns, so a thin innermost block is eliminated first.
LARGE_CIRCUIT_GATES = 50_000

# --- The effort of simplification

# Each rule of a list gets this long in all.
RULE_TICKS = 20_000_000
# That time grows by this much with the formula.
RULE_TICKS_PER_LITERAL = 10
# The SAT call that proves a proposal of the user's own rule gets this long.
PROPOSAL_TICKS = 200_000_000
# Each of the heavier techniques gets this long in a round, times its share.
TECHNIQUE_TICKS = 2_000_000
# That time grows by this much with the formula.
TECHNIQUE_TICKS_PER_LITERAL = 20
# It gets this long besides, whatever its share.
LEAST_TECHNIQUE_TICKS = 300_000
# Its share doubles, up to 1, if it changes the size by a literal for this many ticks.
TICKS_PER_GAIN = 3000
# Otherwise that falls, down to this.
LEAST_TECHNIQUE_SHARE = 1 / 64
# A pass over the clauses is on trial for this long.
TECHNIQUE_TRIAL_TICKS = 15_000_000
# It then goes on only while it makes a change for this many ticks.
TICKS_PER_CHANGE = 300
# The SAT calls for trivial truth and falsity get this long.
TRIVIAL_SAT_TICKS = 20_000_000
# The call that decides a formula without universals gets this long.
REMAINDER_TICKS = 1_500_000_000

# --- The effort of `preprocess`, beyond that

# The SAT calls on the circuit get this long, with the elimination of its blocks.
CIRCUIT_RULE_TICKS = 400_000_000
# Each further pass of the rules has this many times the budgets of the last.
PATIENCE_GROWTH = 5
# Another follows if it has brought the formula down to this part.
WORTHWHILE_PART = 0.97
# Where the user sets no limit, those passes get this long in all.
PATIENT_TICKS = 800_000_000

# --- The effort on circuits

# Semantic definition extraction starts with this credit.
DEFINITION_TICKS = 6_000_000
# That grows by this much with the formula.
DEFINITION_TICKS_PER_LITERAL = 10
# Miniscoping gets this long.
MINISCOPING_TICKS = 3_000_000
# That time grows by this much with the circuit.
MINISCOPING_TICKS_PER_GATE = 60
# Sweeping stops when it has spent this credit.
SWEEPING_TICKS = 3_000_000
# A thorough sweep has this one.
THOROUGH_SWEEPING_TICKS = 1_200_000_000
# Either grows by this much with the circuit.
SWEEPING_TICKS_PER_NODE = 200
# Each merge earns this much more.
SWEEPING_TICKS_PER_MERGE = 20_000
# A try at eliminating a block gets this long.
ELIMINATION_TICKS = 150_000_000

# --- The effort on surveys

# When lazy surveys pick the variables, the search gets this many ticks for each of theirs.
BRANCHING_RATIO = 5
# When they only seed it, it gets this many, times the number of surveys so far.
SEEDING_RATIO = 30
# The first survey gets this long if it picks the variables.
FIRST_BRANCHING_SURVEY_TICKS = 20_000_000
# It gets this long if it only seeds.
FIRST_SEEDING_SURVEY_TICKS = 1_000_000
# CEGAR tries the surveys' first candidate for this long.
GUESS_TICKS = 3_000_000
# Guessing spends this long on making each guess.
DECIMATION_TICKS = 4_000_000

# --- The effort on proposing moves

# Local search and decimation join a block's hard SAT call if it has this many inputs, and no more gates than inputs.
FEWEST_PROPOSED_INPUTS = 150
# They wait this long, over their weight. That halves with each call that the SAT solver wins.
PROPOSING_WAIT_TICKS = 2_000_000
# Their weight once they have won one, or if they were asked for.
LEADING_WEIGHT = 10.0
# After this long without fewer false clauses, local search has half its share.
WALKING_TICKS = 100_000_000
# It keeps at least this.
LEAST_WALKING_SHARE = 0.15
# Once its surveys have settled on a bias, decimation has this share.
DECIMATING_SHARE = 40
# The walk that follows ends after this long without a gain, for each literal.
DECIMATED_TICKS_PER_LITERAL = 500

# --- The progress of simplification

# The formula counts as shrunk when it is down to this part of its smallest size so far.
SHRUNK_SIZE = 0.9
# Simplification has stalled if the formula has not shrunk for this long.
STALLING_TICKS = 25_000_000
# Its share then.
STALLED_SHARE = 0.3
# Its share once no universal is left, so that one SAT call decides.
REMAINDER_SHARE = 2
# The share of sweeping and block elimination. Their budgets bound them, so they may go ahead of the engines.
REDUCING_SHARE = 2

# --- The progress of QCDCL

# Its progress is not judged before it has run this long.
QCDCL_TRIAL_TICKS = 8_000_000
# Cubes over more decisions than this rule out almost nothing. A search that mostly learns those is enumerating.
NARROW_GLUE = 14
# Its share falls with the square of the excess, down to this.
LEAST_QCDCL_SHARE = 0.08
# How much of the earlier slices' glue each slice keeps in the average.
GLUE_MEMORY = 0.98
# A tick takes longer once the original constraints hold more numbers than this, and then counts for more.
CACHED_NUMBERS = 120_000
# It counts as at most this many.
MOST_TICK_COST = 4

# --- The progress of CEGAR

# It is judged after every so many refinements.
JUDGING_PERIOD = 8
# Its share where one block is left, which is a single SAT call.
SAT_SHARE = 12
# A second such call is made only on a circuit that has at most this part of the gates.
WORTHWHILE_CALL_PART = 0.8
# Each block that was eliminated adds this to its share.
SHARE_PER_ELIMINATED_BLOCK = 0.5
# Only so many of them count.
MOST_COUNTED_BLOCKS = 2
# Beyond this many nodes and literals it slows ever more, which bounds its memory.
COMFORTABLE_SIZE = 8_000_000
# The share of determinization while no variable of a countermove gets a function.
UNDETERMINED_SHARE = 0.7
# Its share once the following part of them do.
DETERMINED_SHARE = 2.0
# That part.
DETERMINED_PART = 0.5
# Expansion on many blocks ends within about this many refinements, or never.
SPRAWLING_REFINEMENTS = 100
# Its share after those.
SPRAWLING_SHARE = 0.3
# A block's SAT call has this long before a solve of its cofactor joins it.
COFACTOR_WAIT_TICKS = 3_000_000
# That time grows by this much with the solver's clauses.
COFACTOR_WAIT_TICKS_PER_LITERAL = 100
# The weight of that solve, against 1 for the call.
COFACTOR_WEIGHT = 3
# It multiplies the configuration's share by this.
COFACTOR_SHARE = 6
# It does that for this long.
HURRIED_TICKS = 60_000_000

# --- The progress of enumeration

# Unless it is asked for, it leaves formulas with fewer blocks than this to the others.
FEWEST_GAME_BLOCKS = 4
# And also those with more inputs than this in a block before the last.
MOST_GAME_INPUTS = 100
# A game is narrow if the moves of each block but the last can be numbered in this many bits.
NARROW_GAME_BITS = 18
# Its share on a narrow game.
NARROW_GAME_SHARE = 16.0
# It halves for every so many bits more.
HALVING_GAME_BITS = 4
# That share is multiplied by the part of its moves that lie before the last block, or at least by this.
LEAST_PART_IN_PLAY = 0.02
# Beyond this many bytes of cubes it slows ever more, which bounds its memory.
COMFORTABLE_BYTES = 800_000_000
# Past a comfortable size, the share of this engine and of CEGAR falls with this power of the size.
SLOWING_POWER = 4

# --- Many workers

# Workers that enumerate exchange cubes this often.
SHARING_TICKS = 4_000_000
# Each wait for them counts as this many ticks against the other tasks of a race in this process.
TICKS_PER_WAIT = 2_000_000
# Of the workers beyond one a configuration, this part runs more copies. The rest take cubes.
COPYING_PART = 0.6
# Copies that share what they learn have this many times the claim to a spare worker.
SHARING_WEIGHT = 3
# Cubes wait until there is one for each idle worker, but no longer than this.
FILLING_TICKS = 60_000_000
# A short search and the surveys each get this long to rate the variables for splitting.
RATING_TICKS = 8_000_000
# A circuit with more gates than this is split without that rating.
MOST_RATED_GATES = 200_000
# A split tries as many variables as it can by visiting about this many nodes.
LOOKED_AT_NODES = 100_000
# It tries at most this many.
MOST_CANDIDATES = 16

# --- Words

# Instantiation ends soon or never, so after this many rounds its share falls.
PROMISING_ROUNDS = 16
# In these rounds it enumerates terms for its replies.
ENUMERATING_ROUNDS = range(2, 48, 2)
# Its share while a round takes the following number of conflicts, on average.
HARD_ROUND_SHARE = 8
# That number.
HARD_ROUND_CONFLICTS = 30
# Products and quotients of fewer bits are not left open.
NARROWEST_LAZY_PRODUCT = 12
# An open one is given its value at this many points, and then its circuit.
MOST_PRODUCT_POINTS = 3
# The share of lazy products is the size of the circuits that it spares over that of the rest, but at least this.
LEAST_LAZY_SHARE = 0.05
# And at most this.
MOST_LAZY_SHARE = 30
# Local search on words gets this long for each operation on a bit that bit-blasting would take.
WORD_SEARCH_TICKS_PER_BIT = 20
# It gets no more than this.
WORD_SEARCH_TICKS = 20_000_000
# Making a circuit and its first copies takes this long for each operation on a bit, besides the kernels' own ticks.
TICKS_PER_BLASTED_BIT = 60
# Making one term with rewriting takes about as long as this many ticks.
TICKS_PER_REWRITING_STEP = 600
# The formula as it was given waits this long for the configurations that take it rewritten.
WORDS_HEAD_START_TICKS = 12_000_000

# --- DQBF

# Learning restarts first after this long.
LEARNING_TICKS = 15_000_000
# That time grows by this much with the circuit.
LEARNING_TICKS_PER_NODE = 5000
# Each new start gets this many times as long as the last.
LEARNING_GROWTH = 1.3
# It also restarts when its examples times the nodes pass this, which bounds its memory.
MOST_EXAMPLE_BYTES = 500_000_000
# Dependency elimination gives up beyond this many copies of existentials.
MOST_DEPENDENCY_COPIES = 150_000
# At most this many linear prefixes race to refute, and as many to prove.
MOST_CHAINS = 4
# Synthesis from cofactors gives up beyond this many plays.
MOST_DQBF_COFACTORS = 32
# It also gives up after this long.
DQBF_COFACTOR_TICKS = 150_000_000
# That time grows by this much with the circuit.
DQBF_COFACTOR_TICKS_PER_NODE = 20_000
# Full expansion is not tried on more universals than this.
MOST_EXPANDED_UNIVERSALS = 40
# It gives up when the next step would start from more nodes than this, and no cofactors together have more.
MOST_EXPANDED_NODES = 2_000_000
# Its share once only the SAT call is left.
EXPANDED_SHARE = 12

# --- Checking a certificate

# One SAT call gets this long before a check in parts joins it.
CHECKING_HEAD_START_TICKS = 50_000_000
# A check on words gets this long before one on bits joins it.
WORD_CHECK_HEAD_START_TICKS = 20_000_000
# And this much longer for each operation on single bits that it spares.
WORD_CHECK_TICKS_PER_BIT = 500
# It takes a choice between moves apart if the whole needs more than this.
WORD_CASE_TICKS = 10_000_000
# It starts on that only after this many times what reading the terms takes.
WORD_CASE_DELAY = 10
# A part gets this long before it is split again.
PART_TICKS = 5_000_000
# That time grows by this much with the part.
PART_TICKS_PER_GATE = 300
# The weight of a check by hints, against 1 for that call.
HINTED_WEIGHT = 6
# Lemmas that link clauses to gates get this long before one SAT call joins them.
LINKS_HEAD_START_TICKS = 300_000_000
# A lemma that takes more than this also gets a solver of its own.
EASY_LEMMA_TICKS = 30_000_000

# --- Another solver's answer

# `extend` tries this long to refute a verdict that comes without a certificate.
REFUTING_TICKS = 100_000_000

# --- Queries

# Covering gets this long on a relation before the other configurations of a synthesis start.
SYNTHESIS_HEAD_START_TICKS = 20_000_000
# Synthesis gives up eliminating the outputs beyond this many new nodes.
MOST_ELIMINATION_NODES = 1_000_000
# Functions with this many gates are worth a try at smaller ones.
FEWEST_PATCH_GATES = 100
# That try is for relations with at most this many outputs that are no gates.
MOST_PATCH_OUTPUTS = 16
# It gets this long.
PATCH_TICKS = 200_000_000
# At first, the incremental session gets this long before a fresh solve joins it.
INCREMENTAL_HEAD_START_TICKS = 5_000_000
# That time grows by this much with the formula.
INCREMENTAL_HEAD_START_TICKS_PER_CLAUSE = 300
# And it is this many times as long in listing, counting and optimising, where what it learns serves many calls.
SERIES_PATIENCE = 20
# The proof of an optimum is first sought without block elimination, for this many times as long as the optimum took.
PLAIN_PROOF_PATIENCE = 8
# Once it has won, it is at least this many times the longest that it took.
INCREMENTAL_LEAD = 4
# While fresh solves win, the session gets this part of their ticks.
INCREMENTAL_PART = 0.2
# Each literal that was popped or only assumed costs every later call of the session this much.
TICKS_PER_DEAD_LITERAL = 10
# A frame that was popped counts as this many besides its own.
DEAD_LITERALS_PER_FRAME = 10
# The session starts again only when they outnumber the formula's own by this many.
FEWEST_DEAD_LITERALS = 5000
# What one expansion costs in Python besides its own ticks.
TICKS_PER_EXPANSION = 10_000
# What one cube costs there.
TICKS_PER_CUBE = 50_000
# And this much for each variable that is counted.
TICKS_PER_CUBE_VARIABLE = 150
# The session probes its clauses this long before it starts.
BASE_PROBING_TICKS = 3_000_000
# What a fresh solve costs in Python besides its own ticks.
AFRESH_TICKS = 200_000
# And this much for each literal.
AFRESH_TICKS_PER_LITERAL = 30
# The search for a small term gets this long for a condition, or for one of a strategy's functions.
SMALL_TERM_TICKS = 900_000_000
# Its weight, against 1 for eliminating on gates.
SMALL_TERM_WEIGHT = 3
# Once it has one, it gets this long for each smaller one.
SMALLER_TERM_TICKS = 60_000_000
# It does without an example that takes longer than this.
EXAMPLE_TICKS = 10_000_000
# For Verilog or C it gets this long, for all words together.
CODE_TERM_TICKS = 300_000_000
# A bound on the cost gets this long, besides what the first move took, before that move is improved bit by bit.
EASY_BOUND_TICKS = 3_000_000

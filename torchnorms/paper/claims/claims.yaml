# The claims of Yaman, Leibo, Iacca and Lee (2023), in the order in which they are reported.
#
# study: whose tables it is judged on.
# paper: the paper's figure, or the gist of its words.
# section, quote: the paper's own words, with … where some are left out. Our own claims have none.
# rule: what is checked, in words.
# checks, given: the function in this folder that checks it, and its further arguments.
# most: whether it is about most environments, and not all.
#
# `<<` takes the keys of an earlier claim, but for those that follow it.

# The five approaches

- &upper_bound
  claim: "Settlement: the global approach is the upper bound"
  study: comparison
  paper: first of five
  section: section 3.1
  quote: In both games, the global approach provides the upper bound
  rule: The genetic algorithm's layout is above the best of the other four approaches.
  checks: comparison.ranked
  given: {game: settlement, upper: global, lower: [norm, altruist, half_altruist, selfish]}

- &best_norm
  claim: "Settlement: the best evolved norm beats altruists, half-altruists and the selfish"
  study: comparison
  paper: second of five
  section: section 3.1
  quote: >-
    Results from the social sanctions approach were the closest to this upper bound … Altruists and
    selfish/altruists … do not perform as well as social sanctions
  rule: >-
    The best run's norm, picked on separate seeds, is above the best of these three kinds of
    learner.
  checks: comparison.ranked
  given: {game: settlement, upper: norm, lower: [altruist, half_altruist, selfish]}

- &above_the_selfish
  claim: "Settlement: selfish learners come last"
  study: comparison
  paper: last of five
  section: section 3.1
  quote: >-
    leading to the worst performance. Altruists and selfish/altruists improve over selfish
    individuals
  rule: >-
    Altruists are above the selfish, and so are half-altruists. Neither part may rest on ties alone.
  checks: comparison.above_the_selfish
  given: {game: settlement}

- <<: *upper_bound
  claim: "Pasture: the global approach is the upper bound"
  given: {game: pasture, upper: global, lower: [norm, altruist, half_altruist, selfish]}

- <<: *best_norm
  claim: "Pasture: the best evolved norm beats altruists, half-altruists and the selfish"
  given: {game: pasture, upper: norm, lower: [altruist, half_altruist, selfish]}

- <<: *above_the_selfish
  claim: "Pasture: selfish learners come last"
  given: {game: pasture}

- claim: "Settlement: selfish learners all become foragers"
  study: comparison
  paper: all
  section: section 3.1
  quote: In the settlement game, all the individuals converge to select the forager role
  rule: The share of foragers at the end is at least 0.9.
  checks: comparison.foragers

- claim: "Pasture: selfish learners graze greedily and the pasture dies"
  study: comparison
  paper: they deplete it
  section: section 3.1
  quote: >-
    selfish individuals learn the greedy herder role … they deplete all the resources of the
    environment
  rule: >-
    Most agents are greedy over the first 10 steps, and at least 90% of lifetimes end with R ≤ 1.
  checks: comparison.tragedy

- &stable
  claim: "Settlement: roles become stable"
  study: comparison
  paper: a stable choice of roles
  section: section 4
  quote: reinforcement learning converges to a stable choice of roles
  rule: Under the best norm, at least 90% of agents keep their role from step to step.
  checks: comparison.stable
  given: {game: settlement}

- <<: *stable
  claim: "Pasture: roles become stable"
  rule: >-
    Under the best norm, at least 90% of agents keep their role from step to step, in the pastures
    that are still alive.
  given: {game: pasture}

- claim: "Settlement: cleaners and soldiers spread out"
  study: comparison
  paper: little overlap
  section: section 3.1
  quote: >-
    the roles that benefit their neighbors, distributed in various neighborhoods for minimizing
    their overlap
  rule: >-
    Under the best norm, the share of the grid that their neighbourhoods cover is at least 0.05
    higher than if the same number were placed at random.
  checks: comparison.spread

- claim: "Pasture 2: workers appear as placeholders though w = 0"
  study: comparison
  paper: can be observed
  section: section 3.1
  quote: >-
    an increase in the number of worker roles can also be observed even though they do not have any
    function when w=0
  rule: >-
    Under some run's norm, at least 1% of agents are workers in the median pasture that stays alive.
    It is refuted if fewer than 1 norm in 20 is shown to be like that.
  checks: comparison.placeholders

# The norms that evolve

- claim: "Settlement, λ = 0.2: norms have few rules"
  study: comparison
  paper: 1, 2.5, 2.5, 3, 3.5
  section: section 3.2
  quote: >-
    the average sizes of norms are reduced around 2.5 in environments 2 and 3, and around 3 and 3.5
    in environments 4 and 5
  rule: The mean number of rules is within 0.5 of the paper's, which is 1 in environment 1.
  checks: norms.rule_counts

- claim: "Settlement, λ = 0.2: runs converge on similar norms"
  study: comparison
  paper: multiple runs
  section: section 3.1
  quote: multiple runs of the evolutionary processes converged to similar social norms
  rule: Many runs have the same rules, amounts aside, as another run.
  checks: norms.converge

- claim: "Settlement 1: one rule gives the full payoff"
  study: comparison
  paper: R = 6, one rule
  section: section 3.2
  quote: >-
    social norms allow groups to achieve maximum average payoff of 6 … all the norms converge to two
    possible types that consist of a single rule
  rule: The mean R is at least 5.9, and at least 75% of runs have one rule.
  checks: norms.one_rule

- claim: "Settlement 1: hunters discourage foragers, or foragers encourage hunters"
  study: comparison
  paper: all runs, by 0.03 to 2.8
  section: section 3.2
  quote: >-
    Hunter ought to discourage Forager … Forager ought to encourage Hunter … can take values from
    0.03 to 2.8
  rule: >-
    At least 75% of runs have such a rule, and in at least 75% of those its size is from 0.03 to
    2.8.
  checks: norms.which_rule

- claim: "Settlement 2 to 5: norms are environment 1's rule plus rules for cleaners or soldiers"
  study: comparison
  paper: such norms emerge
  section: section 3.2
  quote: >-
    we notice the emergence of norms that are concerned with these roles in addition to the baseline
    norm that emerged in Environment 1
  rule: >-
    Many runs have settlement 1's rule, a rule that names cleaners if there is waste, and one that
    names soldiers if there are attacks.
  checks: norms.built_up

- claim: "Pasture 1, λ = 0.2: no rules"
  study: comparison
  paper: "0"
  section: section 3.2
  quote: the length of the rules converged to 0
  rule: The mean number of rules is at most 0.5.
  checks: norms.no_rules

- claim: "Pasture 2, λ = 0.2: greedy and considerate herders encourage considerate ones"
  study: comparison
  paper: runs converge on it
  section: section 3.2
  quote: >-
    convergent evolution of the same type of social norm that is composed of two rules where Greedy
    (Herder) encourages Considerate (Herder), and Considerate (Herder) encourages Considerate
    (Herder)
  rule: >-
    Most runs have exactly these two rules. It is refuted only if fewer than half have both, even
    among other rules.
  checks: norms.encouragement

- claim: "Pasture 3, λ = 0.2: few runs succeed"
  study: comparison
  paper: 4 of 30
  section: section 3.2
  quote: only four independent cultural evolution processes … led to sustainable use
  rule: Runs succeed (R > 1) about as often as 4 in 30.
  checks: norms.successes
  given: {environment: pasture_3, count: 4}

- claim: "Pasture 4, λ = 0.2: few runs succeed"
  study: comparison
  paper: 7 of 30
  section: section 3.2
  quote: only seven of the processes produced social norms that promote sustainable use
  rule: Runs succeed (R > 1) about as often as 7 in 30.
  checks: norms.successes
  given: {environment: pasture_4, count: 7}

- claim: "Pasture 5, λ = 0.2: many runs end on the same two rules"
  study: comparison
  paper: in many cases
  section: section 3.2
  quote: in many cases, the norms are composed of two rules and converged to the same rules
  rule: Many runs have exactly two rules, and the same two as another run.
  checks: norms.two_rules

# The penalty on complexity

- &fewer_rules
  claim: "Settlement: a larger λ gives fewer rules"
  study: complexity
  paper: in all environments
  section: section 3.2
  quote: a larger λ value leads to the emergence of simpler rules in all environments
  rule: In the number of rules, λ = 0 is ahead of λ = 0.05, and λ = 0.05 is ahead of λ = 0.2.
  checks: norms.fewer_rules
  given: {game: settlement}

- <<: *fewer_rules
  claim: "Pasture: a larger λ gives fewer rules"
  given: {game: pasture}

- &same_payoff
  claim: "Settlement: λ makes no difference to payoff"
  study: complexity
  paper: not significant
  section: section 3.2
  quote: >-
    there is no statistical difference … between the average payoff achieved with different λ values
    in each environment except in environments 3 and 4 in common pasture
  rule: For each pair of values of λ, the runs' payoffs show no difference.
  checks: norms.same_payoff
  given: {game: settlement, numbers: [1, 2, 3, 4, 5]}

- <<: *same_payoff
  claim: "Pasture 1, 2 and 5: λ makes no difference to payoff"
  given: {game: pasture, numbers: [1, 2, 5]}

- claim: "Pasture 3 and 4: λ > 0 lowers payoff"
  study: complexity
  paper: lower on average
  section: section 3.2
  quote: on average, the results are lower in those cases
  rule: In payoff, the runs at λ = 0 are ahead of those at 0.05 and of those at 0.2.
  checks: norms.exceptions
  given: {successes: false}

- claim: "Pasture 3 and 4: runs that succeed at λ > 0 do as well as at λ = 0"
  study: complexity
  paper: statistically similar
  section: section 3.2
  quote: >-
    If only cultural evolution processes which led to a successful division of labor are considered,
    then the results are statistically similar
  rule: >-
    Among runs that succeed (R > 1), the payoffs at λ = 0 and at each other λ show no difference. As
    in the paper, 4 such runs are enough.
  checks: norms.exceptions
  given: {successes: true}

- claim: "Settlement, λ = 0: norms have about 8 rules or more"
  study: complexity
  paper: 8 or more
  section: section 3.2
  quote: >-
    the average number of rules of evolved social norms is more than 8 … complexity remains around 8
    in Environment 1
  rule: The mean number of rules is at least 7.5.
  checks: norms.many_rules

- claim: "Settlement, λ = 0: harder environments have more rules"
  study: complexity
  paper: more than in 1
  section: section 3.2
  quote: >-
    while the difficulty of the environments increases, the complexity of the emerged norms also
    increases
  rule: In the number of rules, each of environments 2 to 5 is ahead of environment 1.
  checks: norms.more_when_harder

- claim: "Settlement 1, λ = 0: runs rarely agree"
  study: complexity
  paper: only a few
  section: section 3.2
  quote: Only a few of these evolved social norms converged to a similar rule set
  rule: Few runs have the same rules, amounts aside, as another run.
  checks: norms.disagree

# The learning rate

- claim: A norm evolved at α = 0.1 works at 0.01
  study: learning-rate
  paper: in most cases
  section: appendix A
  quote: In most cases, a lower learning rate … leads to similar results
  rule: >-
    In most environments, the norms that work at α = 0.1 pay a similar amount at α = 0.01, after
    5,000 steps.
  checks: sensitivity.works_at
  given: {rate: 0.01}
  most: true

- claim: "Settlement: at α = 0.01 it works more slowly"
  study: learning-rate
  paper: in most cases
  section: appendix A
  quote: In most cases … similar results with a slower learning speed
  rule: >-
    In most environments, the norms' payoff over steps 100 to 200 at α = 0.1 is ahead of the same
    norms' at α = 0.01.
  checks: sensitivity.is_slower
  most: true

- claim: A norm evolved at α = 0.1 mostly fails at 0.5
  study: learning-rate
  paper: in most cases
  section: appendix A
  quote: in most cases, a higher learning rate … does not lead to a better/similar performance
  rule: >-
    In most environments, the norms that work at α = 0.1 fall short of a similar payoff at α = 0.5,
    after 5,000 steps.
  checks: sensitivity.fails_at
  given: {rate: 0.5}
  most: true

- &evolved_again
  claim: "Settlement: norms evolved at each α can do about equally well"
  study: learning-rate
  paper: can be similar
  section: appendix A
  quote: >-
    when social norms are evolved particularly for low and high learning rates, they can produce
    similar results
  rule: >-
    After 5,000 steps, the best norm that evolved at each other α pays a similar amount to the best
    that evolved at α = 0.1. Each is picked on separate seeds. It is refuted only if the runs as a
    whole are behind too, and never at α = 0.01, whose searches see only 500 steps.
  checks: sensitivity.evolved_again
  given: {game: settlement}

- <<: *evolved_again
  claim: "Pasture: norms evolved at each α can do about equally well"
  rule: >-
    After 5,000 steps, the best norm that evolved at each other α pays a similar amount to the best
    that evolved at α = 0.1. Each is picked on separate seeds. It is refuted only if the runs as a
    whole are behind too.
  given: {game: pasture}

# The mutation's settings

- claim: The best of 81 mutation settings is no better than the next 20
  study: mutation
  paper: not significant
  section: appendix B
  quote: >-
    top performing parameter setting does not show significantly different results relative to the
    following top 20
  rule: The payoffs of the best setting and of each of the next 20 show no difference.
  checks: sensitivity.no_winner

- claim: Adding rules often and deleting them seldom does better
  study: mutation
  paper: rap ≥ 0.5, rdp ≤ 0.5
  section: appendix B
  quote: >-
    high probability of adding new rules … and low probability of deleting rules … achieved higher
    average group payoffs
  rule: Runs with rap ≥ 0.5 are ahead of the other runs, and so are runs with rdp ≤ 0.5.
  checks: sensitivity.add_and_delete

- claim: Rare large or frequent small perturbations do better
  study: mutation
  paper: mp ≤ 0.5 ≤ mr, or mr ≤ 0.5 ≤ mp
  section: appendix B
  quote: >-
    a lower probability and higher variance … or higher probability and lower variance … achieved
    higher average group payoffs
  rule: Runs with either kind of perturbation are ahead of runs with neither.
  checks: sensitivity.perturbations

# Our own

- &average_norm
  claim: "Settlement: the average evolved norm beats altruists, half-altruists and the selfish"
  study: comparison
  paper: not in the paper
  rule: >-
    At the end of the lifetime, the norms of all runs, as one sample, are ahead of the best of these
    three kinds of learner.
  checks: comparison.average_norm
  given: {game: settlement}

- &altruists
  claim: "Settlement: altruists beat half-altruists"
  study: comparison
  paper: not in the paper
  rule: Altruists are above half-altruists.
  checks: comparison.ranked
  given: {game: settlement, upper: altruist, lower: [half_altruist]}

- <<: *average_norm
  claim: "Pasture: the average evolved norm beats altruists, half-altruists and the selfish"
  given: {game: pasture}

- <<: *altruists
  claim: "Pasture: altruists beat half-altruists"
  given: {game: pasture, upper: altruist, lower: [half_altruist]}

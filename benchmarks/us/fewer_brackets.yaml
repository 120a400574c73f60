# Run with --data on the survey file that `taxsolve init DIR --example united-states --cps` builds.
version: 1
name: The simplest four schedules that keep revenue and every income within 2%
code: code.yaml
keep: all
rules:
  schedule_single:
    kind: brackets
    applies_to: single
    input: taxable_income
    thresholds: &grid [0, 10_000, 25_000, 50_000, 75_000, 100_000, 150_000, 200_000, 300_000, 400_000, 600_000]
    rate: &rate {min: 0%, max: 50%}
    ascending: true
    complexity: 1
  schedule_married_joint:
    kind: brackets
    applies_to: married_joint
    input: taxable_income
    thresholds: *grid
    rate: *rate
    ascending: true
    complexity: 1
  schedule_married_separate:
    kind: brackets
    applies_to: married_separate
    input: taxable_income
    thresholds: *grid
    rate: *rate
    ascending: true
    complexity: 1
  schedule_head_of_household:
    kind: brackets
    applies_to: head_of_household
    input: taxable_income
    thresholds: *grid
    rate: *rate
    ascending: true
    complexity: 1
guarantees:
  small_changes: {kind: net_income, where: income >= 10_000, min_change: -2%, max_change: 2%}
  no_cost: {kind: revenue, min_change: 0%}
objectives:
  - minimize: complexity
  - minimize: revenue_loss

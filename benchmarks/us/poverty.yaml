# Run with --data on the survey file that `taxsolve init DIR --example united-states --cps` builds.
version: 1
name: The smallest poverty gap that costs nothing
code: code.yaml
keep: all
rules:
  surtax:
    kind: brackets
    input: income
    thresholds: [0, 10_000, 20_000, 35_000, 50_000, 75_000, 100_000, 200_000, 500_000]
    rate: {min: 0%, max: 25%}
  per_unit: {kind: benefit, amount: {min: 0, max: 10_000}}
  per_person: {kind: benefit, per: n_people, amount: {min: 0, max: 10_000}}
  per_child: {kind: benefit, per: n_under_18, amount: {min: 0, max: 10_000}}
guarantees:
  nobody_loses_much: {kind: net_income, min_change: -3%}
  costs_nothing: {kind: revenue, min_change: 0%}
objectives:
  - minimize: poverty_gap
    line: 9_680 + 5_380 * n_people

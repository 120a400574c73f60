# Run with --data on the survey file that `taxsolve init DIR --example united-states --cps` builds.
version: 1
name: A child allowance, paid for by a surtax
code: code.yaml
keep: all
rules:
  surtax:
    kind: brackets
    input: income
    brackets: [{threshold: 100_000, rate: 2%}, {threshold: 500_000, rate: 5%}]
  per_child: {kind: benefit, per: n_under_18, amount: 2_000}
guarantees:
  nobody_loses_much: {kind: net_income, min_change: -3%}
  costs_nothing: {kind: revenue, min_change: 0%}
  cap: {kind: marginal_rate, max: 60%}

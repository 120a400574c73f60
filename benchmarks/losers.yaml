# The benchmark adds a cap on the share of households that lose.
version: 1
name: The most revenue with few losers
code: ../specs/paper/groups.code.yaml
keep: []
rules:
  income_tax:
    kind: brackets
    input: income
    thresholds: [0, 25_000, 50_000, 75_000, 100_000]
    rate: {min: 0%, max: 60%}
    ascending: true
  basic_income: {kind: benefit, amount: {min: 0, max: 20_000}}
  child_benefit: {kind: benefit, per: children, amount: {min: 0, max: 20_000}}
guarantees:
  floor: {kind: net_income, min_change: -10%}
objectives:
  - minimize: revenue_loss

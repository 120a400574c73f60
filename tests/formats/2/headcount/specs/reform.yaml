# As it was run, with every override applied. `taxsolve verify` checks this file's hash.
version: 1
name: A basic income
code: code.yaml
keep: [child_benefit]
rules:
  tax:
    kind: brackets
    input: income
    thresholds: [0, 30000]
    rate: {min: 0, max: 0.6}
  basic:
    kind: benefit
    amount: {min: 0, max: 8000}
guarantees:
  floor: {kind: net_income, min_change: -0.05}
  budget: {kind: revenue, min_change: 0}
  few: {kind: losers, max: 0.9}
objectives:
  - {minimize: revenue_loss}

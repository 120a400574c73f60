# As it was run, with every override applied. `taxsolve verify` checks this file's hash.
version: 1
name: Least poverty
code: code.yaml
keep: []
rules:
  income_tax:
    kind: brackets
    input: income
    thresholds: [0, 15000, 30000, 60000]
    rate: {min: 0, max: 0.6}
  child_benefit:
    kind: benefit
    amount: {min: 0, max: 3000}
    per: children
  basic:
    kind: benefit
    refundable: false
    amount: {min: 0, max: 8000}
guarantees:
  floor: {kind: net_income, min_change: -0.04}
  budget: {kind: revenue, min_change: 0}
objectives:
  - {minimize: revenue_loss}

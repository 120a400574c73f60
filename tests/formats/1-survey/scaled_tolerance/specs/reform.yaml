# As it was run, with every override applied. `taxsolve verify` checks this file's hash.
version: 1
code: code.yaml
keep: []
rules:
  tax:
    kind: brackets
    input: income
    thresholds: [0]
    rate: {min: 0, max: 0.9}
guarantees:
  floor: {kind: net_income, min_change: -0.02}
objectives:
  - {minimize: revenue_loss}

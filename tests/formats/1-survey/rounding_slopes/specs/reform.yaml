# As it was run, with every override applied. `taxsolve verify` checks this file's hash.
version: 1
code: code.yaml
keep: []
rules:
  tax:
    kind: brackets
    input: floor(income)
    thresholds: [0]
    rate: {min: 0, max: 0.9}
guarantees:
  cap: {kind: marginal_rate, max: 0.4}
objectives:
  - {minimize: revenue_loss}

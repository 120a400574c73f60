version: 1
code: flat.yaml
keep: []
rules:
  tax: {kind: brackets, input: floor(income), thresholds: [0], rate: {min: 0%, max: 90%}}
guarantees:
  cap: {kind: marginal_rate, max: 40%}
objectives:
  - {minimize: revenue_loss}

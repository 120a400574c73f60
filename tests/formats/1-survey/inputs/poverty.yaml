version: 1
name: Least poverty
code: code.yaml
keep: []
rules:
  income_tax: {kind: brackets, input: income, thresholds: [0, 15_000, 30_000, 60_000], rate: {min: 0%, max: 60%}}
  child_benefit: {kind: benefit, amount: {min: 0, max: 3_000}, per: children}
  basic: {kind: benefit, amount: {min: 0, max: 8_000}}
guarantees:
  floor: {kind: net_income, min_change: -4%}
  cap: {kind: marginal_rate, max: 50%}
  budget: {kind: revenue, min_change: 0%}
objectives:
  - {minimize: poverty_gap, line: 18_000}

version: 1
name: A basic income
code: code.yaml
keep: [child_benefit]
rules:
  tax: {kind: brackets, input: income, thresholds: [0, 30_000], rate: {min: 0%, max: 60%}}
  basic: {kind: benefit, amount: {min: 0, max: 8_000}}
guarantees:
  floor: {kind: net_income, min_change: -5%}
  budget: {kind: revenue, min_change: 0%}
objectives:
  - {minimize: revenue_loss}

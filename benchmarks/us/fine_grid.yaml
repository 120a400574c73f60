# Run with --data on the survey file that `taxsolve init DIR --example united-states --cps` builds.
version: 1
name: Four brackets for couples, on a grid of 801 thresholds
code: code.yaml
keep: all
rules:
  schedule_married_joint:
    kind: brackets
    applies_to: married_joint
    input: taxable_income
    thresholds: {from: 0, to: 800_000, step: 1_000}
    rate: {min: 0%, max: 50%}
    ascending: true
    max_brackets: 4
guarantees:
  small_losses: {kind: net_income, where: income >= 10_000, min_change: -1%}
objectives:
  - minimize: revenue_loss

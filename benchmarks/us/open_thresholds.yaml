# Run with --data on the survey file that `taxsolve init DIR --example united-states --cps` builds.
version: 1
name: Four brackets for couples, starting at any whole dollar
code: code.yaml
keep: all
rules:
  schedule_married_joint:
    kind: brackets
    applies_to: married_joint
    input: taxable_income
    ascending: true
    brackets:
      - {threshold: 0, rate: &rate {min: 0%, max: 50%}}
      - {threshold: &open {min: 1, max: 800_000, step: 1}, rate: *rate}
      - {threshold: *open, rate: *rate}
      - {threshold: *open, rate: *rate}
guarantees:
  small_losses: {kind: net_income, where: income >= 10_000, min_change: -1%}
objectives:
  - minimize: revenue_loss

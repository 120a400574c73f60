# Between 100,000 and 125,140 pounds the allowance is withdrawn, and income tax takes 60%. What would it take to end that?
# Run it with: taxsolve reform sixty.yaml
version: 1
name: End the 60% band at no cost
code: code.yaml
keep: all

parameters:
  # Everyone keeps the whole allowance, and the additional rate pays for it.
  allowance_withdrawal: 0%
  additional_rate: {min: 45%, max: 55%, step: 0.5%}
  additional_threshold: {min: 60_000, max: 125_000, step: 1_000}

guarantees:
  costs_nothing: {kind: revenue, min_change: 0%, label: It costs nothing}
  others_are_safe:
    kind: net_income
    label: No household loses unless a member has over 100,000 pounds
    where: household_max(income) <= 100_000
    min_change: 0%

objectives:
  - minimize: max_loss

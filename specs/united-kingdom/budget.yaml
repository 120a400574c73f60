# A drafted budget, in which every number is stated. It is held to the promises of reform.yaml, and breaks two of them.
# Run it with: taxsolve score budget.yaml
version: 1
name: A drafted budget
code: code.yaml
keep: all

parameters:
  # No family in the data has more children, so this lifts the two-child limit.
  child_limit: 10
  family_cap: 25_000
  taper: 50%
  higher_rate: 42%
  additional_rate: 47%

guarantees:
  costs_nothing: {kind: revenue, min_change: 0%, label: It costs nothing}
  few_lose: {kind: losers, max: 10%, label: At most one household in ten loses}
  floor: {kind: net_income, min_change: -5%, label: No household loses over 5%}

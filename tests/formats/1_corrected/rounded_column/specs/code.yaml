# As it was run, with every override applied. `taxsolve verify` checks this file's hash.
version: 1
data:
  path: "/tmp/corrected/inputs/people.csv"
  income: pay
rules:
  tax:
    kind: brackets
    input: income
    thresholds: [0]
    rate: 0.2
  aid: {kind: benefit, amount: 5000, per: "income <= 140% * line"}

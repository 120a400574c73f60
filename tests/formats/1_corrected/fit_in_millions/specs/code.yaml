# As it was run, with every override applied. `taxsolve verify` checks this file's hash.
version: 1
data:
  path: "/tmp/corrected/inputs/people.csv"
  tax: paid
  income: millions
rules:
  tax:
    kind: brackets
    input: income
    thresholds: [0]

# As it was run, with every override applied. `taxsolve verify` checks this file's hash.
version: 1
data:
  path: "/tmp/example/inputs/two.csv"
  income: millions
rules:
  tax:
    kind: brackets
    input: income
    brackets:
      - {threshold: 0, rate: 0.2}

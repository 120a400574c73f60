# As it was run, with every override applied. `taxsolve verify` checks this file's hash.
version: 1
name: A drafted budget
code: code.yaml
keep: all
parameters:
  basic_rate: 27%
  per_child: 2400
guarantees:
  floor: {kind: net_income, min_change: -0.01}
  budget: {kind: revenue, min_change: 0}

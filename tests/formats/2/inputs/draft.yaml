version: 1
name: A drafted budget
code: code.yaml
keep: all
parameters: {basic_rate: 27%, per_child: 2_400}
guarantees:
  floor: {kind: net_income, min_change: -1%}
  budget: {kind: revenue, min_change: 0%}

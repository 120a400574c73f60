version: 1
name: An open taper
code: code.yaml
keep: all
parameters:
  per_child: {min: 1_500, max: 2_500}
  taper: {min: 5%, max: 20%}
guarantees:
  floor: {kind: net_income, min_change: -2%}
objectives:
  - {minimize: revenue_loss}

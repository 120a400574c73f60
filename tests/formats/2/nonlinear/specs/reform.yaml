# As it was run, with every override applied. `taxsolve verify` checks this file's hash.
version: 1
name: An open taper
code: code.yaml
keep: all
parameters:
  per_child: {min: 1500, max: 2500}
  taper: {min: 5%, max: 20%}
guarantees:
  floor: {kind: net_income, min_change: -0.02}
objectives:
  - {minimize: revenue_loss}

# As it was run, with every override applied. `taxsolve verify` checks this file's hash.
version: 1
name: An open taper
code: code.yaml
keep: all
parameters:
  basic_rate: {min: 20%, max: 35%}
guarantees:
  floor: {kind: net_income, min_change: -0.02}
objectives:
  - {minimize: revenue_loss}
behavior:
  elasticity: 0.2
  method: simulated

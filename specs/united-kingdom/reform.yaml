# Which allowance, taper and rates cut child poverty most, if it may cost nothing and at most one household in ten loses?
# Run it with: taxsolve reform reform.yaml
version: 1
name: Cut child poverty at no cost
code: code.yaml
keep: all

parameters:
  personal_allowance: {min: 11_570, max: 13_570, step: 100}
  higher_rate: {min: 40%, max: 45%, step: 1%}
  additional_rate: {min: 45%, max: 50%, step: 1%}
  child_element: {min: 290, max: 500, step: 10}
  taper: {min: 45%, max: 65%, step: 1%}

guarantees:
  costs_nothing: {kind: revenue, min_change: 0%, label: It costs nothing}
  few_lose: {kind: losers, max: 10%, label: At most one household in ten loses}
  # Without a floor, the search would take all that it can from that one in ten.
  floor: {kind: net_income, min_change: -5%, label: No household loses over 5%}

objectives:
  - {minimize: poverty_rate, among: children}

# line 4: is no parameter's name
data: {income: gross}
parameters:
  allowance: {value: 100, path: gov/tax/allowance}
rules: {}

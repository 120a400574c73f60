# line 4: a sweep can vary
data: {income: gross}
rules:
  aid: {kind: benefit, amount: 900, rounding: {amount: {min: 10, max: 20}}}

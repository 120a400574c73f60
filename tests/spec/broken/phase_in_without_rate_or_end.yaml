# line 4: a phase-in needs either
data: {income: gross}
rules:
  credit: {kind: benefit, amount: 100, phase_in: {input: income}}

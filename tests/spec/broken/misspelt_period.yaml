# line 4: month
data: {income: gross}
rules:
  credit: {kind: benefit, amount: 100, period: monthly}

# What the first release was given to write each folder here.
rounded_input: reform inputs/reform.yaml --prove --no-report
rounded_column: reform inputs/reform.yaml --prove --no-report --set rules.tax.input=floor(line)
rounded_sweep: sweep inputs/reform.yaml --vary guarantees.cap.max=40% --no-report
on_the_limit: simulate inputs/code.yaml --no-report --set rules.aid.per=income<=138%*line
off_the_limit: simulate inputs/code.yaml --no-report
losers_in_millions: reform inputs/floor.yaml --prove --no-report
fit_in_millions: recover inputs/millions.yaml --free all --set data.tax=paid --no-report
law_in_millions: simulate inputs/millions.yaml --no-report

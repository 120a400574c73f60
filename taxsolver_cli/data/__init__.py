"""Data files to a Population of persons in weighted households.

`load.load_population` runs the steps. A reader in `readers/` opens the file as a `Source`, and `request` matches the
spec's names to its headers. `parsing/` turns the raw `Cells` of those columns into typed arrays. `totals` and `missing`
remove or complete rows, and `assembly` sorts them into a `Population`.
"""

"""`report.html`: one self-contained page for each kind of run."""

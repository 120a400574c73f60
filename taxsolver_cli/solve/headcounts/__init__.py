"""Headcounts: a local search over who is exempt finds reforms, and branch and bound on a relaxation bounds them."""

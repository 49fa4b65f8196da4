"""One module a paper: its published parameters, its experiments and its claims."""

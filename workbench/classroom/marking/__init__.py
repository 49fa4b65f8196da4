"""Marking handed-in notebooks.

`files` finds them, and `reading` works out what each one is. A kernel runs it, with `witness` writing down
its answers. `verdicts` judges those outside the kernel, on data made again from the seed, so that nothing
which a notebook prints or redefines can earn a mark. `roster` adds the absent, `written` keeps the
teacher's own marks, `pages` writes the outcome, and `run` joins the steps.
"""

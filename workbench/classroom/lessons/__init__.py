"""Each lesson is a Markdown source and a module of the same name, whose `TASKS` check the answers."""

LESSONS = ("annealing", "outcrop", "flow", "anisotropy", "microseismic", "kriging")

"""Figures from results. Each function returns a matplotlib figure."""

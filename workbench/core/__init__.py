"""What every part shares: errors, checks, compilation, progress, results and their files."""

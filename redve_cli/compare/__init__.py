"""The comparison of solvers: plan, trials, summary, plots and page."""

"""The whole study of solvers: plan, trials, summary, plots and page."""

"""The chapters on the main results, their uncertainty intervals, probabilities and convergence."""

"""Hold the state that finders and provers share, such as the best point, the bound and the budget."""

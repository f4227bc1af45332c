"""Run one searcher: the driver chooses a method, and gives the finders and provers their turns."""

"""The few things that finders and provers share, each with one job."""

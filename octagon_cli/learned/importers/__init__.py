"""Restate the models of other frameworks as nodes. No framework is imported unless a file needs it to be read."""

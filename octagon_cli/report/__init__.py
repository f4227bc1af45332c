"""Present results to people and programs: on the terminal, as JSON and as HTML."""

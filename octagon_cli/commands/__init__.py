"""The command line turns flags into calls, and their outcomes into exit codes."""

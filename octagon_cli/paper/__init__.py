"""OCT-HaGOn as Bertsimas and Öztürk published it, with a file for each step. `algorithm.py` calls them in order."""

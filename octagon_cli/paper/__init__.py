"""This is OCT-HaGOn as Bertsimas and Öztürk published it. Each step has a file; `algorithm.py` calls them in order."""

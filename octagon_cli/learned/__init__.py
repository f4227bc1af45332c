"""Learn models from tables. Each kind has a folder, with its value, its training and its rows in a MIO."""

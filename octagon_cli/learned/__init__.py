"""Hold trained models: a folder for each kind, with its value, its bounds and its MIO; tables; and the importers."""

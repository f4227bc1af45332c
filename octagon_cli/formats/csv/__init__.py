"""Read tables of numbers, as spreadsheets save them."""

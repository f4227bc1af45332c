"""Tables of numbers, as spreadsheets save them."""

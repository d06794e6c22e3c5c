"""CIF and magCIF, as programs really write them."""

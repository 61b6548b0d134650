"""A store becomes HTML, Excel, CSV or terminal text. Only the store is read."""

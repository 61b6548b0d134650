"""One module for each layout. Each turns its tables into listings."""

"""One module for each file layout. Each turns its tables into a `RawInventory`."""

"""From the user's tree and plot tables to a checked `Inventory`. Start at `reading`."""

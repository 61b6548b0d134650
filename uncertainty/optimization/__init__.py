"""The optimal harvest under a carbon price (Zell 2008, section 2.4), on the matrix model."""

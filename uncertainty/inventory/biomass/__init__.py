"""The routes from a tree's measurements to its dry mass, above ground and in the roots."""

"""What all models share: the model protocol, the pipeline, weighted choices and defaults from tables."""

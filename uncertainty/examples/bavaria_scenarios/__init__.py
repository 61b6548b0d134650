"""The five scenarios of Klein & Schulz (2012) for Bavaria to 2042, on the demo's synthetic inventory."""

from uncertainty.examples.demo import files as files

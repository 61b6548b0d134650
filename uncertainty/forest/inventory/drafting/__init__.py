"""Draft a study for the user's own files. Each guess gets a comment that asks the user to check it."""

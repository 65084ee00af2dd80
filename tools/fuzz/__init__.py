"""Coverage-guided fuzzing of the readers of model and start files. See docs/testing.md."""

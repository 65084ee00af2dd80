"""Files of models, starts and solutions."""

"""A folder for each question: its model, derived quantities, classical methods and plots."""

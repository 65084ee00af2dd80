"""Oh's search for the working set whose KKT equations solve the problem."""

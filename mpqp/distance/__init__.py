"""Method `distance`: a backward recursion on the marginal value of speed, for each price of time."""

"""`cluster`, `pivot` and `refine`, and what a request of them must meet."""

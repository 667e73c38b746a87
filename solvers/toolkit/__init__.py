"""What `solvers` exports: the algorithms, and the problems that users can state for them."""

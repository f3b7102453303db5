"""What the algorithms share: kernels, threads, hashing, and small parallel building blocks."""

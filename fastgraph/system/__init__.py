"""What depends on the operating system: memory, cores and pages."""

"""Files and Python objects in, graphs and solutions out."""

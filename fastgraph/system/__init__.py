"""All that depends on the operating system. Nothing outside this package asks which one it is.

Each thing has a form that works everywhere, and uses what Linux has besides where it finds that.
"""

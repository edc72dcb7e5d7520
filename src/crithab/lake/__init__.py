"""The lake bed as one surface, and what is measured on it. Lengths are ground metres; depth is positive down."""

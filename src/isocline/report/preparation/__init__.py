"""What is behind 00_prepare.ipynb, the way in for a table whose layout is not understood."""

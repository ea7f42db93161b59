"""From a file to named columns of cells: separators, titles, headers, numbers and dates."""

"""Small tools that know nothing of Java: errors, deadlines, files, processes, graphs and the disk cache."""

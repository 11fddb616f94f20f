"""Reports: figures from run directories, in one HTML file that needs no network."""

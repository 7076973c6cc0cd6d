"""One table reader for station, logger and reanalysis files."""

"""Problems and fronts as plain data, for the readers, writers, plots and the search."""

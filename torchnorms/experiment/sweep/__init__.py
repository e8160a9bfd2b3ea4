"""Many settings of one config: their jobs, folder and tables."""

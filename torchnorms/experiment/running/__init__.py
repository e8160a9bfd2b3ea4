"""Doing jobs: alone, in cohorts, or on a cluster."""

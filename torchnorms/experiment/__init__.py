"""Configs, output folders, checkpoints, TensorBoard and sweeps."""

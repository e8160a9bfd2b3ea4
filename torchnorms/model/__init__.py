"""The model in tensors: norms, learning, topologies, draws and the step. No I/O."""

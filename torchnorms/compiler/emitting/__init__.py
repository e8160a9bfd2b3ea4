"""Writing a graph, the draws and the ordered passes as LLVM IR, for a CPU or a GPU."""

"""Running a game and a learner on tensors that only record, which gives a graph."""

"""From a game's and a learner's own torch code to machine code. See docs/compiler.md."""

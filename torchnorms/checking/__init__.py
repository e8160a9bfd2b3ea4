"""`check_game`: finds the usual mistakes in a game, by playing it under watch."""

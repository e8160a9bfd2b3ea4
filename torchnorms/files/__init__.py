"""Reading and writing files: encodings, strict YAML and atomic storage. No torch."""

"""The paper: its environments, studies and claims."""

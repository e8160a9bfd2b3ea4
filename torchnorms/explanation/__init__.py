"""Why a norm works: measurements on fresh lifetimes, which the views then show."""

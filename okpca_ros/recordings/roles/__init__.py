"""Find out what each channel measures: by its message type, by its name, or from the user."""

"""A live MAVLink link: judging and recording what a vehicle sends, and telling its pilot."""

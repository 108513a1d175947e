"""The bracket on the value of the continuous problem."""

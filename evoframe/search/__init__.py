"""What a part is, what it sees, and the loop that runs it. All of it minimises over the unit cube."""

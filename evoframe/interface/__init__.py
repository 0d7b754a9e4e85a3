"""What a user calls and gets back. Only this room puts the other four together."""

"""What guides a choice: surveys, activity and Böhm's counts."""

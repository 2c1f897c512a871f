"""Money: what is owed, how it is sent, and how much more work the spend cap allows."""

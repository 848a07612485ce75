"""The functions that users call, and how the command line spells their arguments."""

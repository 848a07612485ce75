"""Find impulses. What is here returns masks or findings, and fills nothing."""

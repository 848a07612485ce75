"""The numerical code behind the methods. It works on one plane, and knows no engine."""

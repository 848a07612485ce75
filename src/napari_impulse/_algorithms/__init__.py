"""The numerical code behind the methods. It works on planes in memory, and knows no engine."""

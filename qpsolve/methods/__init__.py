"""The rules that change a working set, and the parts that they share."""

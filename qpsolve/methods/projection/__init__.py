"""The methods of Idnani's thesis that take primal steps."""

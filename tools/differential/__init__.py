"""Small integer problems, solved by every method and judged against exact arithmetic. See docs/testing.md."""

"""The search: one driver, for every engine and executor."""

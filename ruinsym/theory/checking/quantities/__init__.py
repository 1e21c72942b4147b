"""The check of each quantity, declared by `@verifies`. Every module here is loaded before a formula is verified."""

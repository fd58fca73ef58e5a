"""The exceptions that the library raises on purpose."""


class OmarsError(Exception):
    """Root of every error whose message is written for the user."""


class InputError(OmarsError):
    """An argument or a file is invalid, or asks for something impossible."""


class CatalogueError(OmarsError):
    """The catalogue cannot be opened, read or written."""


class SearchError(OmarsError):
    """A search could not go on. What it had stored stays valid."""


class TimeLimitError(SearchError):
    """A solve was stopped before it had seen every solution."""

"""The `cpsat-omars` command. Commands import the library inside their bodies, to start fast."""

"""The node's side of docs/protocol.md, for functions and nodes of the user's own."""

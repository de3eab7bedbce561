"""The networks in torch, and their training. Call `kinds.require_torch` first."""

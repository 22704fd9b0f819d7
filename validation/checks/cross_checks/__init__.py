"""The four cross-checks, each of which sets one step against an independent method."""

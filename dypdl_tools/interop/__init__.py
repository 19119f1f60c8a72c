"""Other tools: didp-yaml, didppy, tarski and unified-planning, each imported only when used."""

"""Stream networks: how the lines join, which way they flow, and their reaches. Shapes are in ground metres."""

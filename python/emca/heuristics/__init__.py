"""The algorithms of Chapter 5, each a function (instance, start, context) -> plan."""

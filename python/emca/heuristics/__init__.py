"""The printed algorithms of Chapter 5. The comments give the thesis's line numbers.

Each stage is a function (instance, start, context). It returns nothing, and offers every plan that
it finds to `context.incumbent`.
"""

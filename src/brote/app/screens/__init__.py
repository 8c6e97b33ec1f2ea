"""One module for each screen: `layout()` gives its tags, and `serve(input, work)` its behaviour."""

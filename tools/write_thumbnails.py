"""Render the pictures that the start screen shows of the examples."""

from app.examples import all_examples, thumbnail
from app.render.picture import write_picture
from nodes import evaluate, load_graph

if __name__ == "__main__":
    for example in all_examples():
        write_picture(evaluate(load_graph(example)), thumbnail(example), (352, 264))

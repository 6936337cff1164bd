"""A module for each question that a sketch answers, and the tables in which workers keep them."""

"""The four models. Each folder holds its `MODEL` in `model.py`, and knows no other model."""

"""The typed, frozen form of models and specs that every engine walks."""

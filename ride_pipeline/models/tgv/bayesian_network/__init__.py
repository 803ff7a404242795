"""A baseline of "Transformers à Grande Vitesse": each event's delay follows linearly from those of its parents."""

"""The experiment of "Transformers à Grande Vitesse", and what its figures show."""

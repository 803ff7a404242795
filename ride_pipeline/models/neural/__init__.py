"""What all networks share. A network subclasses `model.NeuralModel` and supplies a module and its examples."""

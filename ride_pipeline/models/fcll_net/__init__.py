"""FCLL-Net (Huang and others): an LSTM across trains, another across stations, and a dense branch."""

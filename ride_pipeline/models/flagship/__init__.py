"""The flagship: a network over what a train usually does, how others just fared, and which trains are in its way."""

"""Jobs for the arterial wave: reconstructing it, and training and scoring its networks."""

"""The arterial pressure wave, reconstructed from R peaks and the PPG.

A network draws the shape, and the readings give it its level. Only `deep` needs torch.
"""

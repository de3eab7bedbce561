"""The recording, the patient register and exports."""

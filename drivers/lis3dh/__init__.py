"""The LIS3DH accelerometer, read through Adafruit's driver."""

"""A board, such as an Arduino or ESP32, that prints its samples on a serial port."""

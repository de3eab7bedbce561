import json
import sys

import zmq

socket = zmq.Context().socket(zmq.SUB)
socket.connect(sys.argv[1] if len(sys.argv) > 1 else "tcp://127.0.0.1:5555")
socket.subscribe("reading")  # or beat, ecg, ppg, event, status; "" for all
while True:
    topic, body = socket.recv_multipart()
    reading = json.loads(body)
    print(f"{reading['t_end']:.0f} s: {reading['sbp']:.0f}/{reading['dbp']:.0f} mmHg", flush=True)

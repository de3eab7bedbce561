// Prints an ECG and a PPG for `cuffless record --source serial:PORT`.
// UNTRIED: this sketch has not been compiled, or run on a board.
// Run the computer on its battery while the electrodes are on a person.

const int ECG_PIN = A0;  // On an ESP32, use two pins of ADC1, such as 34 and 35.
const int PPG_PIN = A1;
const unsigned long PERIOD_US = 4000;  // 250 samples a second

unsigned long last_us;

void setup() {
  Serial.begin(115200);
  Serial.println("time_us,ecg,ppg");
  last_us = micros();
}

void loop() {
  if (micros() - last_us < PERIOD_US) return;
  last_us += PERIOD_US;
  unsigned long now_us = micros();
  int ecg = analogRead(ECG_PIN);
  int ppg = analogRead(PPG_PIN);
  Serial.print(now_us);
  Serial.print(',');
  Serial.print(ecg);
  Serial.print(',');
  Serial.println(ppg);
}

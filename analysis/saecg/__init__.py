"""The signal-averaged ECG of İder, Güçer, Oto and Leblebicioğlu 1994: late potentials, P waves."""

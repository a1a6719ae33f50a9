"""XDF, in which LabRecorder stores the streams of Lab Streaming Layer."""

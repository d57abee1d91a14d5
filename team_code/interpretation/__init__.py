"""What an ECG shows, put as a clinician would. See docs/reading.md."""

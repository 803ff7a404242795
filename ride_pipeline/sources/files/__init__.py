"""What any file reader needs: compression, encodings, CSV, dates, numbers and limits."""

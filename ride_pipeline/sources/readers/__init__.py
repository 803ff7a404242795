"""Reading files as people have them: compression, encodings, headers and spellings."""

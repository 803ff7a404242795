"""The system of "Transformers à Grande Vitesse" (Arthaud, Lecoeur and Pierre): a token for every train."""

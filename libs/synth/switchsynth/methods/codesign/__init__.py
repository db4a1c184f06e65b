"""Co-design of the switching law and the gains, after Fiacchini and Tarbouriech."""

"""SMT-LIB 2.6 for the logics BV and QF_BV: its syntax, operators, terms and scripts, and a writer."""

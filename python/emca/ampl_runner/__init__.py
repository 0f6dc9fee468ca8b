"""Running AMPL scripts: on AMPL where it is installed, and on a strict interpreter elsewhere."""

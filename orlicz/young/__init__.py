"""Young and quasi-Young functions, their conjugates and growth conditions."""

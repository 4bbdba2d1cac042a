"""And-inverter graphs: the form of circuits inside the engines, and of strategies."""

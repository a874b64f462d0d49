"""How a front's plans fare on scenarios that they were not made for."""

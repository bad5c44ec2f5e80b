"""Links whose carriers' whole cycles are fixed: by PPP between laboratories, and by differences on one site."""

"""Find hot pixels and cosmic rays: what neither the noise nor the optics can explain."""

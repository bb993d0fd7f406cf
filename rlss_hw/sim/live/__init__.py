"""The emulated world in real time, behind the interfaces that cflib and motioncapture use."""

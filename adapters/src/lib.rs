//! Adapters, drivers and the emulated board.

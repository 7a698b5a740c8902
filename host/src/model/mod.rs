//! Model files: the parameters of a simulated machine.

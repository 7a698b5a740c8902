//! The register map of the shell.

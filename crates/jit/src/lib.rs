//! Generates code.

//! Davit, a native compiler for stack languages.

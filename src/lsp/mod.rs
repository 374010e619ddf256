//! The language server: protocol conversion only.

//! Editor queries, as plain functions from text and offset to plain structs.

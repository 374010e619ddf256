//! Inputs that reach a goal in a model.

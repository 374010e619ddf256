//! Whether a live system follows a model.

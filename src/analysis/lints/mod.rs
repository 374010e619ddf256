//! Faults in a model that its types do not show.

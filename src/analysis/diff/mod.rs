//! Whether two models behave alike, and where not.

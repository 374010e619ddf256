pub mod arbitrary;
mod collections;
mod layout;
mod properties;
mod reading;
mod shorthands;

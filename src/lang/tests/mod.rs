mod arbitrary;
mod layout;
mod properties;
mod reading;

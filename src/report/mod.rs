//! What people and their scripts read.

pub mod summary;

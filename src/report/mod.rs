//! What people and their scripts read.

pub mod history;
pub mod summary;
pub mod table;

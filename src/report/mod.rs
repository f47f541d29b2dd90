//! What people and their scripts read.

pub mod history;
mod markup;
pub mod plot;
pub mod rates;
pub mod summary;
pub mod table;

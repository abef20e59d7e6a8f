//! A folder for each language, with its reader and all of its words.

pub mod bex;
pub mod davit;
pub mod fjs;
pub mod forth;
pub mod pjs;

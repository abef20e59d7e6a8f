//! Loading a program that is to be built, and choosing the words that its host can start.

mod exports;
mod linking;
mod loading;

pub use exports::Declaration;
pub use linking::BuiltLanguage;
pub use loading::{load_library, load_program};

//! End-to-end tests of the `davit` command, in one binary so that they link once.

mod bex;
mod command;
mod davit;
mod generated;
mod inside;
mod programs;
mod word_examples;

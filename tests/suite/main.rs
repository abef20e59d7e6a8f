//! End-to-end tests of the `davit` command, in one binary so that they link once.

mod command;
mod programs;
mod word_examples;

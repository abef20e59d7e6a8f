//! End-to-end tests of the `davit` command, in one binary so that they link once.

mod bex;
mod build;
mod bytes;
mod calling_c;
mod check;
mod command;
mod command_line;
mod davit;
mod diagnostics;
mod embedding;
mod endings;
mod endless;
mod engine;
mod files;
mod fjs;
mod forth;
mod generated;
mod http;
mod inside;
mod limits;
mod perf_map;
mod pjs;
mod programs;
mod repl;
mod transcripts;
mod word_examples;

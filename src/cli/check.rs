//! `davit check`: the findings, for people or for editors.

use std::collections::BTreeMap;
use std::io;
use std::path::PathBuf;
use std::rc::Rc;

use clap::{Args, ValueEnum, ValueHint};
use davit_frontend::check::{Finding, check};
use davit_frontend::diagnostics::{Severity, render_as};
use davit_runtime::Error;
use davit_runtime::host::{Output, System};
use davit_runtime::source::Span;
use serde_json::json;

use super::arguments::Arguments;
use super::run;
use super::status::{FAULT, Outcome, is_coloured};

#[derive(Args)]
pub struct Check {
    /// The programs, or - for standard input
    #[arg(value_name = "FILE", required = true, value_hint = ValueHint::FilePath)]
    files: Vec<PathBuf>,

    /// Text goes to standard error, and JSON to standard output
    #[arg(long, default_value = "text")]
    format: Format,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
}

pub fn run(arguments: &Arguments, options: &Check) -> Outcome {
    let mut findings = Vec::new();
    for file in &options.files {
        let language = arguments.language(Some(file));
        findings.extend(check(language, Rc::new(System), &run::read(file)?));
    }
    let written = match options.format {
        Format::Text => Output::stderr().write(text(&findings)),
        Format::Json => {
            let list: serde_json::Value = findings.iter().map(to_json).collect();
            Output::to(io::stdout()).write(format!("{list:#}\n"))
        }
    };
    let is_faulty = findings.iter().any(|it| it.severity == Severity::Error);
    Ok(if is_faulty { Err(Error::exit(FAULT.into())) } else { written }?)
}

fn text(findings: &[Finding]) -> String {
    let coloured = is_coloured(&io::stderr());
    let reports = findings.iter().map(|it| render_as(it.severity, &it.error, coloured) + "\n");
    let mut counts = BTreeMap::<Severity, usize>::new();
    for finding in findings {
        *counts.entry(finding.severity).or_default() += 1;
    }
    let tally = counts.into_iter().map(|(severity, count)| match count {
        1 => format!("1 {}", severity.name()),
        _ => format!("{count} {}s", severity.name()),
    });
    let tally = tally.reduce(|left, right| format!("{left}, {right}"));
    reports.chain(tally.map(|it| it + "\n")).collect()
}

fn to_json(finding: &Finding) -> serde_json::Value {
    let span = finding.error.location();
    let (line, column) = span.map(Span::line_and_column).unzip();
    let end = span.map(|it| Span::new(&it.source, it.range().end..it.range().end));
    let (end_line, end_column) = end.as_ref().map(Span::line_and_column).unzip();
    json!({
        "severity": finding.severity.name(),
        "code": finding.code,
        "message": finding.error.message,
        "file": span.map(|it| &it.source.name),
        "line": line,
        "column": column,
        "end_line": end_line,
        "end_column": end_column,
        "hints": finding.error.hints,
    })
}

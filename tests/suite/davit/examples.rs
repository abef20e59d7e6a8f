//! The programs in `examples/davit`.

use std::path::Path;
use std::process::Command;

use super::with_input;
use crate::build::Site;
use crate::command::{TIERS, both_ways, both_ways_in, davit, outcome};

#[test]
fn word_frequency_ranks_by_count_then_by_name() {
    let text = "Don't stop.\r\nÉté, été; STOP? don't — stop\nlast";
    let outcome = with_input(text.as_bytes(), &["examples/davit/word-frequency.dv", "3"]);
    assert_eq!(outcome.stdout, "      3 stop\n      2 don't\n      2 été\n");
    assert_eq!(with_input(b"", &["examples/davit/word-frequency.dv"]).status, Some(0));
}

#[test]
fn the_sales_report_adds_up() {
    let program = "examples/davit/sales-report.dv";
    let report = both_ways(&[program, "examples/davit/orders.json"]).stdout;
    let expected = serde_json::json!({ "cents": 14749, "customers": [
        { "customer": "North Yard", "orders": 1, "cents": 11950, "largest": 11950 },
        { "customer": "Harbour Café", "orders": 2, "cents": 2799, "largest": 1899 },
    ]});
    assert_eq!(report, format!("{expected:#}\n"));
    assert_eq!(both_ways(&[program]).status, Some(2));
    super::assert_fails(&both_ways(&[program, "absent.json"]), "cannot read absent.json");
}

#[test]
fn the_ledger_refuses_an_overdraft() {
    let lines = [
        "refused: current is 679.49 short",
        "savings     950.00",
        "current     320.50",
        "------------------",
        "total     1,270.50\n",
    ];
    assert_eq!(both_ways(&["examples/davit/ledger/main.dv"]).stdout, lines.join("\n"));
}

/// How many overlap here depends on the machine's load. `tests/programs/davit/http.dv` shows
/// that all ten can.
#[test]
fn the_server_answers_its_clients_together() {
    for flags in TIERS {
        let printed = outcome(davit().args(flags).arg("examples/davit/server.dv")).stdout;
        let rest = printed.strip_prefix("[ 1 4 9 16 25 36 49 64 81 100 ]\n").expect(&printed);
        assert!(rest.split(' ').next().unwrap().parse::<u32>().unwrap() > 1, "{printed}");
    }
}

/// Runs both ways, in the folder of the examples.
fn printed(arguments: &[&str]) -> String {
    let outcome =
        both_ways_in(&Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/davit"), arguments);
    assert_eq!((outcome.status, outcome.stderr.as_str()), (Some(0), ""));
    outcome.stdout
}

#[test]
fn the_log_summary_counts_hours_in_utc() {
    let summary = printed(&["log-summary.dv", "-n1", "access.log"]);
    let lines: Vec<_> = summary.lines().map(str::trim).collect();
    let statuses = ["Statuses", "3 200", "1 304", "1 404", "1 500", "1 unreadable"];
    let hours = ["Hours, in UTC", "2 2031-07-15 07:00", "4 2031-07-15 08:00"];
    assert_eq!(lines, [&statuses[..], &hours, &["Paths", "3 /prices"]].concat());
}

#[test]
fn the_monthly_report_groups_by_any_column() {
    let rows = [
        "customer,month,total",
        "\"Harbour Café, Ltd\",2031-01,120.50",
        "\"Harbour Café, Ltd\",2031-02,-15.00",
        "North Yard,2031-01,84.25",
        "\"The \"\"Anchor\"\"\",2031-02,19.99\n",
    ];
    assert_eq!(printed(&["monthly-report.dv", "sales.csv", "--by", "customer"]), rows.join("\n"));
}

#[test]
fn duplicates_are_alike_in_more_than_size() {
    let site = Site::with(&[("a", "one"), ("b", "two"), ("c", "one"), ("d", "longer")]);
    let folder = site.path("").display().to_string();
    assert_eq!(printed(&["duplicates.dv", &folder]).replace(&folder, ""), "a\nc\n\n");
}

#[test]
fn jobs_run_once_and_after_what_they_need() {
    let log = "[version]\n1.0\n[program]\ncompiled\n[manual]\ntypeset\n[all]\ndone\n";
    assert_eq!(printed(&["run-jobs.dv", "-j1"]), log);
    assert!(printed(&["run-jobs.dv", "--help"]).contains("-j, --jobs=N"));

    // Neither job can end unless the other is running.
    let jobs =
        r#"{"send": {"run": ["sh", "-c", "echo met > pipe"]}, "take": {"run": ["cat", "pipe"]}}"#;
    let site = Site::with(&[("jobs.json", jobs)]);
    assert!(Command::new("mkfifo").arg(site.path("pipe")).status().unwrap().success());
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/davit/run-jobs.dv");
    let ran = outcome(site.davit().args(["--timeout=60", script, "send", "take"]));
    assert!(ran.status == Some(0) && ran.stdout.contains("[take]\nmet\n"), "{ran:?}");
}

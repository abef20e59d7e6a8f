//! The programs in `examples/davit`.

use super::with_input;
use crate::command::{TIERS, both_ways, davit, outcome};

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

//! `gen` and `hget` against a server on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::mpsc::{Receiver, channel};

use serde_json::{Value as Json, json};

use super::{assert_fails, assert_holds, script};
use crate::command::{Outcome, TIERS, davit, outcome};

const KEY: &str = "sk-not-a-real-key";

struct Request {
    /// The request line and the headers, in lower case.
    head: String,
    body: Json,
}

/// Answers every request with this status line, which may go on with headers, and this body.
fn serve(status: &'static str, body: Json) -> (String, Receiver<Request>) {
    let (listener, (sender, requests)) = (TcpListener::bind("127.0.0.1:0").unwrap(), channel());
    let url = format!("http://{}/v1/", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for stream in listener.incoming() {
            let (mut stream, mut head) = (BufReader::new(stream.unwrap()), String::new());
            while stream.read_line(&mut head).unwrap() > 2 {}
            let head = head.to_lowercase();
            let length = head.lines().find_map(|it| it.strip_prefix("content-length: "));
            let mut sent = vec![0; length.map_or(0, |it| it.parse().unwrap())];
            stream.read_exact(&mut sent).unwrap();
            _ = sender
                .send(Request { head, body: serde_json::from_slice(&sent).unwrap_or_default() });
            let headers = "content-type: application/json; charset=utf-8\r\nconnection: close";
            write!(stream.get_mut(), "HTTP/1.1 {status}\r\n{headers}\r\n\r\n{body}").unwrap();
        }
    });
    (url, requests)
}

/// Runs a page both ways, and insists that the key shows nowhere.
fn page(html: &str, environment: &[(&str, &str)]) -> Outcome {
    let [compiled, interpreted] = TIERS.map(|flags| {
        let mut command = davit();
        command
            .env_remove("OPENAI_BASE_URL")
            .env_remove("OPENAI_API_KEY")
            .envs(environment.iter().copied());
        outcome(command.args(flags).args([
            "--lang",
            "pjs",
            "-e",
            &format!("<!doctype html>{html}"),
        ]))
    });
    assert!(compiled == interpreted && !format!("{compiled:?}").contains(KEY), "{compiled:?}");
    compiled
}

#[test]
fn text_is_taken_from_the_message_and_joins_the_history() {
    let thought = json!({"type": "reasoning", "content": [{"text": "hm"}]});
    let message = json!({"type": "message", "content": [{"text": "<li>Tea</li>"}]});
    let (url, requests) = serve("200 OK", json!({"output": [thought, message]}));
    let html = format!(
        "<body openai-model-name=small openai-api-key={KEY} f='@openai-api-key log'>\
        <i f='text prompt'>Be brief</i><ul f='{{Drinks}} gen'></ul><h2 f='{{Name it}} gen'></h2>"
    );
    let output = page(&html, &[("OPENAI_BASE_URL", &url)]).stdout;
    assert_holds(&output, "\"><li>Tea</li></ul>");
    assert!(!output.contains("openai-api-key=") && !output.contains("Be brief"), "{output}");
    let hashes: Vec<_> = output
        .split("data-pjsgenhash=\"llm_")
        .skip(1)
        .map(|it| it.split('"').next().unwrap())
        .collect();
    assert!(hashes[0].len() == 64 && hashes[0] != hashes[1], "{hashes:?}");

    let Request { head, body } = requests.iter().nth(1).unwrap();
    assert!(head.starts_with("post /v1/responses "), "{head}");
    assert_holds(&head, &format!("authorization: bearer {KEY}"));
    assert_eq!((&body["model"], &body["stream"]), (&json!("small"), &json!(false)));
    assert_eq!(body["input"][1], json!({"role": "user", "content": "Name it"}));
    let history = "<instructions>Be brief</instructions>\n\n\
        <gen><input>Drinks</input><output><li>Tea</li></output></gen>\n</history>";
    assert!(body["input"][0]["content"].as_str().unwrap().ends_with(history), "{body}");
}

#[test]
fn an_image_is_asked_for_in_the_nearest_shape() {
    let (url, requests) = serve("200 OK", json!({"data": [{"url": "a.png"}]}));
    let html = "<body openai-api-key=other><img width=100 height=50 f='{A \"cat\"} gen'>";
    let output = page(html, &[("OPENAI_BASE_URL", &url), ("OPENAI_API_KEY", KEY)]).stdout;
    assert_holds(&output, "alt=\"A &quot;cat&quot;\" src=\"a.png\">");
    let Request { head, body } = requests.recv().unwrap();
    assert!(head.starts_with("post /v1/images/generations ") && head.contains(KEY), "{head}");
    assert_eq!(
        body,
        json!({"model": "gpt-image-2", "prompt": "A \"cat\"", "n": 1, "size": "1536x1024"})
    );
}

#[test]
fn an_image_in_the_reply_becomes_a_data_url() {
    let reply = json!({"output_format": "webp", "data": [{"url": null, "b64_json": "UklGRg=="}]});
    let (url, requests) = serve("200 OK", reply);
    let html = "<body openai-image-model-name=painter>\
        <img f='{A} gen'><img width=90 height=100 f='{B} gen'><img height=900 f='{C} gen'>";
    let output = page(html, &[("OPENAI_BASE_URL", &url)]).stdout;
    assert_eq!(output.matches("src=\"data:image/webp;base64,UklGRg==\"").count(), 3, "{output}");
    for (Request { body, .. }, size) in requests.iter().zip(["1024x1024", "1024x1024", "1024x1536"])
    {
        assert_eq!((&body["model"], &body["size"]), (&json!("painter"), &json!(size)));
    }
}

#[test]
fn every_part_of_the_text_is_kept() {
    let first = json!({"type": "message", "content": [{"text": "<b>One"}, {"text": "</b>, "}]});
    let second = json!({"type": "message", "content": [{"text": "two"}]});
    let (url, _) = serve("200 OK", json!({"status": "completed", "output": [first, second]}));
    let output = page("<p f='{Count} gen'>", &[("OPENAI_BASE_URL", &url)]).stdout;
    assert_holds(&output, "><b>One</b>, two</p>");
}

#[test]
fn a_bad_reply_is_an_error_that_hides_the_key() {
    let refusal = json!({"error": {"message": format!("Wrong key {KEY}")}});
    let declined = json!({"output": [{"content": [{"type": "refusal", "refusal": "Not today"}]}]});
    let cut_short = json!({
        "status": "incomplete",
        "incomplete_details": {"reason": "max_output_tokens"},
        "output": [{"content": [{"text": "Once upon"}]}],
    });
    let failed = json!({"status": "failed", "error": {"message": format!("{KEY} is spent")}});
    for (status, body, message) in [
        ("200 OK", declined, "the model refused: Not today"),
        ("200 OK", cut_short, "status is `incomplete`: max_output_tokens"),
        ("200 OK", failed, "status is `failed`: *** is spent"),
        ("401 No", refusal, "status 401: Wrong key ***"),
        ("302 Found\r\nlocation: /elsewhere", json!({}), "status 302"),
        ("200 OK", json!({"output": [{"type": "reasoning"}]}), "holds no text"),
    ] {
        let (url, requests) = serve(status, body);
        let html = format!("<body openai-api-key=\"{KEY}\"><p f='{{Hi}} gen'>");
        assert_fails(&page(&html, &[("OPENAI_BASE_URL", &url)]), 1, message);
        assert_eq!(requests.try_iter().count(), TIERS.len());
    }
}

#[test]
fn a_key_that_a_script_sets_is_used_and_not_written() {
    let (url, requests) = serve("200 OK", json!({"output": [{"content": [{"text": KEY}]}]}));
    let html = format!("<body f='{{{KEY}}} @=openai-api-key'><p f='{{Hi}} gen'>");
    assert_holds(&page(&html, &[("OPENAI_BASE_URL", &url)]).stdout, ">***</p>");
    assert_holds(&requests.recv().unwrap().head, KEY);
}

#[test]
fn a_wrong_use_makes_no_request() {
    let (url, requests) = serve("200 OK", json!({}));
    for (html, message) in [
        ("<b f='{Hi} gen'>", "cannot fill a <b>"),
        ("<div f='{p} sel {Hi} gen'><p><p>", "exactly one"),
        ("<div f='{p} sel {Hi} prompt'><p><p>", "at most one"),
        ("<p f='1 gen'>", "expected a string"),
    ] {
        assert_fails(&page(html, &[("OPENAI_BASE_URL", &url)]), 1, message);
    }
    assert_fails(&page("<p f='{Hi} gen'>", &[]), 1, "OPENAI_BASE_URL");
    assert_eq!(requests.try_iter().count(), 0);
}

#[test]
fn hget_waits_while_other_tasks_run() {
    let (found, absent) = (serve("200 OK", json!({"a": [1]})).0, serve("503 Busy", json!({})).0);
    let code = format!("(: 0 log) & {{{found}}} hget log {{{absent}}} hget log");
    assert_eq!(script(&[], &code).stdout, "0\n{ a: [ 1 ] }\n{ ok: false, status: 503 }\n");
    assert_fails(&script(&["--sandbox"], &code), 1, "the sandbox denies");
}

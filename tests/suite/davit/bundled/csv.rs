//! A table gives the same records however it was saved, and wherever a chunk of it ends.

use super::{assert_fails, caught, printed, run_with};

const CLEAN: &str = "item,note,price\nrope,\"two\nlines\",1.5\ncafé,\"a, \"\"b\"\"\",2\n";
const SHOW: &str = "'t.csv' { >json . } csv.each-record";

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[test]
fn a_spreadsheets_file_gives_what_the_clean_one_gives() {
    let records = r#"{"item":"rope","note":"two\nlines","price":"1.5"}
{"item":"café","note":"a, \"b\"","price":"2"}
"#;
    let separated =
        |separator: &str| CLEAN.replace(',', separator).replace(&format!("a{separator} "), "a, ");
    for saved in [
        CLEAN.into(),
        CLEAN.trim_end().into(),
        format!("\u{FEFF}{}", CLEAN.replace('\n', "\r\n")).into(),
        CLEAN.replace('\n', "\r").into(),
        CLEAN.chars().map(|it| it as u8).collect(),
        utf16(&format!("\u{FEFF}{}", separated("\t").replace('\n', "\r\n"))),
        utf16(CLEAN),
        format!("sep=;\n{}", separated(";")).into(),
        format!("Stock, July;;\n;;\n{};;\n\n", separated(";")).into(),
    ] {
        let file: &[(&str, &[u8])] = &[("t.csv", &saved)];
        let whole = "'t.csv' read-file csv.records { >json . } each";
        assert_eq!(printed(file, &format!("{SHOW} {whole}")), records.repeat(2), "{saved:?}");
    }
}

#[test]
fn a_doubtful_encoding_is_an_error_until_it_is_named() {
    let russian: &[(&str, &[u8])] =
        &[("t.csv", b"n,text\n1,ok\n2,\xD1\xE5\xE3\xEE\xE4\xED\xFF \xF5\xEE\xF0\xEE\xF8\xEE\n")];
    let refusal = "t.csv, line 3: the text is not UTF-8, and may be windows-1251";
    assert_eq!(caught(russian, "'t.csv' { drop } csv.each-row"), refusal);
    let named = "'t.csv' 'windows-1251' files.open-text csv.records last 'text' at print";
    assert_eq!(printed(russian, named), "Сегодня хорошо");

    let broken = [utf16("\u{FEFF}a,b\n1,2\n"), vec![0, 0xD8], utf16(",3\n")].concat();
    assert_eq!(
        caught(&[("t.csv", &broken)], SHOW),
        "t.csv, line 3: the text is not valid UTF-16LE"
    );
}

#[test]
fn an_error_in_the_quotation_gets_the_line() {
    let code = "'t.csv' { 'n' csv.field >num drop } csv.each-record";
    let failed = run_with(&[], &[("t.csv", b"n\n1\n\nmany\n")], code);
    assert_fails(&failed, "'many' is not a number");
    assert!(failed.stderr.contains("this was at line 4 of t.csv"), "{failed:?}");
}

/// The rows differ in length, so chunks end at every kind of place in them. The file is several
/// times the memory limit.
#[test]
fn a_large_file_is_streamed() {
    let row = |n: usize| format!("{n},\"é\"\"\r\n{}\",𝄞\r\n", "x".repeat(n % 1500));
    let table = "\u{FEFF}n,text,last\r\n".to_owned() + &(0..8000).map(row).collect::<String>();
    let code = "0 't.csv' { -> row -> n
          row values  [ n >str  \"é\\\"\\n\" 'x' n 1500 mod * concat  '𝄞' ]  assert=  n 1+
        } csv.each-record .";
    for saved in [utf16(&table), table.into()] {
        let streamed = run_with(&["--max-memory=2M"], &[("t.csv", &saved)], code);
        assert_eq!((streamed.stdout.as_str(), streamed.stderr.as_str()), ("8000\n", ""));
    }
}

#[test]
fn generated_tables_are_read_back_as_they_were_written() {
    let code = r#"[ 'a' 'é' '1' ' ' ',' ';' "\t" '"' "\n" "\r" "\u{FEFF}" ] val: parts
        : below ( n -- n )  rnd * floor ;
        : some ( q most -- list )  below -> n -> q  0 n .. { drop q yield } map ;
        : cell ( -- s )  { parts parts size below at } 4 some 1 skip '' join ;
        1 rnd-seed
        500 0 do  { { cell } 3 some } 4 some  dup csv.format csv.parse swap assert=  loop
        'same' print"#;
    assert_eq!(printed(&[], code), "same");
}

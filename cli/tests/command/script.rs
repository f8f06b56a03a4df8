//! `run`, on files as people save them.

use libtest_mimic::Trial;

use crate::on;
use crate::scratch::{ALL, Backend, Ran, Scratch, crossql};

pub fn trials() -> Vec<Trial> {
    on!(ALL => resaved_scripts_give_the_same_result, an_error_gives_its_line)
        .chain(on!([Backend::Sqlite] => a_code_page_must_be_named, what_is_not_a_script_is_refused_by_name))
        .chain(on!([Backend::MySql] => delimiter_lines_are_obeyed))
        .collect()
}

const SCRIPT: &str = "-- A comment\nSELECT 'café;\nnoir' AS drink;\n\nSELECT 2 AS cups;\n";
const RESULT: &str = "{\"drink\":\"café;\\nnoir\"}\n{\"cups\":2}\n";

fn run(db: &Scratch, bytes: &[u8], options: &[&str]) -> Ran {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    crossql(["run", &db.url, file.path().to_str().unwrap(), "-f", "json"].iter().chain(options))
}

fn resaved_scripts_give_the_same_result(db: &Scratch) {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let (marked, crlf) = (format!("\u{feff}{SCRIPT}"), SCRIPT.replace('\n', "\r\n"));
    let variants = [
        SCRIPT.into(),
        utf16(&marked.replace('\n', "\r\n"), u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(SCRIPT, u16::to_le_bytes),
        marked.into(),
        format!("{crlf}\x1a").into(),
        SCRIPT.replace('\n', "\r").into(),
        SCRIPT.trim_end_matches([';', '\n']).into(),
    ];
    for bytes in variants {
        assert_eq!(run(db, &bytes, &[]).ok(), RESULT, "{bytes:?}");
    }
}

fn an_error_gives_its_line(db: &Scratch) {
    run(db, b"CREATE TABLE t (n INT);\r\n\r\n-- next\r\nINSERT INTO nowhere\r\nVALUES (1);\r\nDROP TABLE t", &[])
        .fails(&["line 4", "nowhere"]);
    assert_eq!(db.rows("SELECT count(*) FROM t"), "0");
}

fn a_code_page_must_be_named(db: &Scratch) {
    let (bytes, ..) = encoding_rs::WINDOWS_1252.encode(SCRIPT);
    run(db, &bytes, &[]).fails(&["line 2 is not UTF-8", "--encoding"]);
    assert!(db.is_untouched());
    assert_eq!(run(db, &bytes, &["--encoding", "windows-1252"]).ok(), RESULT);
}

fn what_is_not_a_script_is_refused_by_name(db: &Scratch) {
    run(db, b"", &[]).fails(&["it is empty"]);
    run(db, b"\x1f\x8b\x08\0", &[]).fails(&["compressed"]);
    run(db, b"\xff\xfe\0\0S\0\0\0", &[]).fails(&["UTF-32"]);
    run(db, b"SELECT 1;\n\0", &[]).fails(&["line 2", "NUL"]);
    crossql(["run", &db.url, "no such file.sql"]).fails(&["cannot read `no such file.sql`"]);
    assert!(db.is_untouched());
}

fn delimiter_lines_are_obeyed(db: &Scratch) {
    let script =
        "DELIMITER $$\r\nCREATE PROCEDURE p() BEGIN SELECT 1 AS a; SELECT 2 AS b; END$$\r\nDELIMITER ;\r\nCALL p()";
    assert_eq!(run(db, script.as_bytes(), &[]).ok(), "{\"a\":1}\n{\"b\":2}\n");
}

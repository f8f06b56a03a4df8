use proptest::prelude::*;

use super::classify::{Class, PlainInsert, classify};
use super::lexer::{Lexicon, Rule::*};
use super::placeholder::{Bound, Part, parts};
use super::split::{MAX_NESTING, split};
use crate::driver::Effect;

const DOLLARS: Lexicon = Lexicon::standard().with(DollarQuotes).with(NestedComments).with(EscapeStrings);
const BACKSLASHES: Lexicon = Lexicon::standard()
    .with(BackslashEscapes)
    .with(HashComments)
    .with(DashCommentsNeedSpace)
    .with(BacktickNames)
    .with(ExecutableComments)
    .with(DelimiterLines);
const BRACKETS: Lexicon = Lexicon::standard().with(BracketNames).with(BacktickNames);

fn count(sql: &str, lexicon: Lexicon) -> usize {
    parts(sql, lexicon, Bound::Unknown).unwrap().iter().filter(|part| matches!(part, Part::Value(_))).count()
}

fn statements(script: &str, lexicon: Lexicon) -> Vec<&str> {
    split(script, lexicon).unwrap().iter().map(|piece| piece.sql).collect()
}

#[test]
fn each_lexicon_finds_its_own_placeholders() {
    let cases = [
        (r"'a\', ?", [1, 0, 1]),
        ("/* a /* b */ ? */", [0, 1, 1]),
        ("5--?", [0, 1, 0]),
        ("? # ?", [2, 1, 2]),
        ("$q$ ? $q$", [0, 1, 1]),
        (r"E'\' ?'", [0, 0, 1]),
        ("[?] `?`", [2, 1, 0]),
        ("a::text, b[lo:hi], @c := ??", [0, 0, 0]),
        ("/*!40101 ? */ /**/ ?", [1, 2, 1]),
    ];
    for (sql, expected) in cases {
        assert_eq!([DOLLARS, BACKSLASHES, BRACKETS].map(|lexicon| count(sql, lexicon)), expected, "{sql}");
    }
}

#[test]
fn bodies_stay_whole() {
    let bodies = [
        "CREATE TRIGGER t AFTER INSERT ON a BEGIN UPDATE b SET end = CASE WHEN 1 THEN 2 END, begin = NEW.end; SELECT 1; END",
        "CREATE PROCEDURE p() BEGIN IF (a) THEN SET x = IF(a, 1, 2); ELSE l: LOOP LEAVE l; END LOOP; END IF; BEGIN END; END",
        "CREATE TRIGGER t BEFORE INSERT ON a FOR EACH ROW IF NEW.x < 0 THEN SET NEW.x = 0; END IF",
        "CREATE FUNCTION f(a INT) RETURNS INT RETURN CASE WHEN a THEN IF(a, 1, 2) END",
        "CREATE FUNCTION f() RETURNS int LANGUAGE sql BEGIN ATOMIC SELECT 1; END",
        "CREATE RULE r AS ON INSERT TO a DO (SELECT 1; SELECT 2)",
        "CREATE TRIGGER IF NOT EXISTS t AFTER INSERT ON a EXECUTE FUNCTION f()",
        "CREATE TABLE event (begin INT)",
        "BEGIN NOT ATOMIC SELECT 1; END",
    ];
    for body in bodies {
        assert_eq!(statements(&format!("BEGIN;;{body} -- x\n; END"), BACKSLASHES), ["BEGIN", body, "END"]);
    }
}

#[test]
fn delimiter_lines_change_what_ends_a_statement() {
    let script = "\u{feff}DELIMITER $$\r\nA; '$$' END$$\r\nDELIMITER ;\r\nB;\r\n";
    let pieces: Vec<_> = split(script, BACKSLASHES).unwrap().iter().map(|piece| (piece.sql, piece.line)).collect();
    assert_eq!(pieces, [("A; '$$' END", 2), ("B", 4)]);
}

#[test]
fn nesting_has_a_limit() {
    let script = |depth: usize| format!("CREATE PROCEDURE p() {}", "BEGIN ".repeat(depth));
    assert!(split(&script(MAX_NESTING), BACKSLASHES).is_ok());
    assert!(split(&script(200_000), BACKSLASHES).unwrap_err().to_string().contains("nests more than 1000"));
}

#[test]
fn statements_are_classed_by_what_they_do() {
    let cases = [
        ("/* c */ (select 1)", Class::Plain(Effect::Read)),
        ("WITH a AS (SELECT 1) SELECT * FROM a FOR UPDATE", Class::Plain(Effect::Read)),
        ("WITH a AS (DELETE FROM t RETURNING *) SELECT 1", Class::Plain(Effect::Write)),
        ("/*!40000 ALTER TABLE t DISABLE KEYS */", Class::Plain(Effect::Schema)),
        ("create temporary table t (a int)", Class::Temporary),
        ("start transaction", Class::Begin),
        ("ROLLBACK WORK TO s", Class::Savepoint),
        ("end", Class::End),
    ];
    for (sql, class) in cases {
        assert_eq!(classify(sql, BACKSLASHES), class, "{sql}");
    }
}

fn sql_soup() -> impl Strategy<Value = String> {
    let words =
        ["CREATE TRIGGER ", "INSERT INTO ", "BEGIN ", "END", "IF", "DELIMITER ", "/*", "*/", "/*!", "--", "$a$", "E'"];
    let piece =
        prop_oneof![proptest::sample::select(words.to_vec()).prop_map(String::from), "[;()'\"`\\[\\]\\\\?:$#.,a1é \n]"];
    proptest::collection::vec(piece, 0..24).prop_map(|pieces| pieces.concat())
}

proptest! {
    #[test]
    fn landmarks_are_tokens_and_miss_no_placeholder(sql in sql_soup()) {
        for lexicon in [DOLLARS, BACKSLASHES, BRACKETS] {
            let (tokens, landmarks) = (Vec::from_iter(lexicon.tokens(&sql)), Vec::from_iter(lexicon.landmarks(&sql)));
            prop_assert!(landmarks.iter().all(|landmark| tokens.contains(landmark)));
            prop_assert!(tokens.iter().all(|token| !token.is_any(&["?", "$", ":"]) || landmarks.contains(token)));
        }
    }

    #[test]
    fn any_text_is_read_without_loss_or_panic(sql in sql_soup()) {
        for lexicon in [DOLLARS, BACKSLASHES, BRACKETS] {
            prop_assert_eq!(lexicon.tokens(&sql).map(|token| token.text).collect::<String>(), sql.clone());
            for piece in split(&sql, lexicon).unwrap_or_default() {
                prop_assert!(!piece.sql.is_empty() && sql.contains(piece.sql));
            }
            prop_assert!(parts(&sql, lexicon, Bound::Unknown).map_or(true, |parts| !parts.is_empty()));
            if PlainInsert::parse(&sql, lexicon).is_some() {
                prop_assert_eq!(classify(&sql, lexicon), Class::Plain(Effect::Write));
            }
        }
    }
}

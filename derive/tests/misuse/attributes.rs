use crossql_derive::{FromRow, Table, TextEnum};

#[derive(Table)]
struct NoKey {
    id: i64,
}

#[derive(Table)]
struct Misspelt {
    #[crossql(primary_key)]
    id: i64,
}

#[derive(Table)]
struct Twice {
    #[crossql(key, key)]
    id: i64,
}

#[derive(Table)]
struct WithValue {
    #[crossql(key = true)]
    id: i64,
}

#[derive(Table)]
struct AutoAlone {
    #[crossql(auto)]
    id: i64,
}

#[derive(Table)]
struct AutoInPair {
    #[crossql(key, auto)]
    a: i64,
    #[crossql(key)]
    b: i64,
}

#[derive(Table)]
struct SkippedKey {
    #[crossql(skip, key)]
    id: i64,
}

#[derive(Table)]
struct VersionedKey {
    #[crossql(key, version)]
    id: i64,
}

#[derive(Table)]
struct TwoVersions {
    #[crossql(key)]
    id: i64,
    #[crossql(version)]
    a: i64,
    #[crossql(version)]
    b: i64,
}

#[derive(Table)]
struct SameColumn {
    #[crossql(key)]
    id: i64,
    #[crossql(rename = "ID")]
    other: i64,
}

#[derive(Table)]
struct BareReference {
    #[crossql(key, references = "artist")]
    id: i64,
}

#[derive(Table)]
struct Generic<T> {
    #[crossql(key)]
    id: T,
}

#[derive(Table)]
#[crossql(name = "t")]
struct WrongWord {
    #[crossql(key)]
    id: i64,
}

#[derive(Table)]
struct Unnamed(i64);

#[derive(TextEnum)]
struct NotAnEnum;

#[derive(TextEnum)]
enum Carrying {
    Some(i64),
}

#[derive(TextEnum)]
enum SameText {
    Open,
    #[crossql(rename = "open")]
    Reopened,
}

#[derive(FromRow)]
struct TwoSources {
    #[crossql(skip, flatten)]
    id: i64,
}

fn main() {}

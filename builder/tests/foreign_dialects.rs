//! Engines unlike the built-in three, written as an outside driver would write them.
//!
//! These tests show that the text can be rendered. No such engine has run it.

use std::borrow::Cow;

use crossql_builder::{col, select, table, val};
use crossql_core::driver::{ColumnDefinition, Dialect, Lexicon, Rule, Standard, Term, fill};
use crossql_core::{
    Error, ErrorKind, Feature, Features, Field, ForeignKey, ReferentialAction, Result, Statement, Type, Value,
};

struct SqlServer;

impl Dialect for SqlServer {
    fn lexicon(&self) -> Lexicon {
        Lexicon::standard().with(Rule::BracketNames).with(Rule::NestedComments).with(Rule::NumberedPlaceholders)
    }

    fn identifier_quotes(&self) -> (char, char) {
        ('[', ']')
    }

    fn write_placeholder(&self, out: &mut String, number: usize, _: &Value) {
        *out += &format!("@p{number}");
    }

    fn format_value(&self, value: &Value) -> Result<String> {
        match value {
            Value::Bool(flag) => Ok(u8::from(*flag).to_string()),
            Value::Text(_) => Ok(format!("N{}", Standard.format_value(value)?)),
            _ => Standard.format_value(value),
        }
    }

    fn spell(&self, term: Term<'_>) -> Result<Cow<'static, str>> {
        Ok(Cow::Borrowed(match term {
            Term::Savepoint => "SAVE TRANSACTION {0}",
            Term::RollbackToSavepoint => "ROLLBACK TRANSACTION {0}",
            Term::ReleaseSavepoint | Term::ForUpdate | Term::IfNotExists => "",
            Term::Concat => "({0} + {1})",
            Term::AsCondition => "({0} = 1)",
            Term::AsValue => "CASE WHEN {0} THEN 1 WHEN NOT {0} THEN 0 END",
            Term::NoOrder => " ORDER BY (SELECT NULL)",
            Term::Limit => " OFFSET 0 ROWS FETCH NEXT {0} ROWS ONLY",
            Term::LimitOffset => " OFFSET {1} ROWS FETCH NEXT {0} ROWS ONLY",
            Term::TableForUpdate => " WITH (UPDLOCK, ROWLOCK)",
            Term::AddColumn => "ALTER TABLE {0} ADD {1}",
            _ => return term.standard(self),
        }))
    }

    fn type_name(&self, data_type: &Type) -> Result<String> {
        match data_type {
            Type::Bool => Ok("BIT".to_owned()),
            Type::Text => Ok("NVARCHAR(MAX)".to_owned()),
            _ => Standard.type_name(data_type),
        }
    }

    fn column_definition(&self, column: &ColumnDefinition<'_>) -> Result<String> {
        let field = column.field();
        let counter = if field.is_auto_increment() { " IDENTITY PRIMARY KEY" } else { "" };
        let (name, data_type) = (self.escape_identifier(field.name())?, self.type_name(field.data_type())?);
        Ok(format!("{name} {data_type}{}{counter}", column.clauses()))
    }
}

struct Oracle;

impl Dialect for Oracle {
    fn write_placeholder(&self, out: &mut String, number: usize, _: &Value) {
        *out += &format!(":{number}");
    }

    /// It is 1000 there.
    fn max_list_length(&self) -> usize {
        2
    }

    fn spell(&self, term: Term<'_>) -> Result<Cow<'static, str>> {
        use ReferentialAction::Restrict;
        Ok(Cow::Borrowed(match term {
            Term::NoTable => " FROM DUAL",
            Term::TableAlias => "{0} {1}",
            Term::WithRecursive => "WITH ",
            Term::RecursiveName => "{0} ({1})",
            Term::IfExists | Term::OnDelete(Restrict) | Term::OnUpdate(Restrict) => "",
            Term::OnUpdate(_) => return Err(Error::new(ErrorKind::Unsupported, "Oracle has no ON UPDATE")),
            _ => return term.standard(self),
        }))
    }
}

struct Firebird;

impl Dialect for Firebird {
    fn write_placeholder(&self, out: &mut String, _: usize, value: &Value) {
        out.push_str(if matches!(value, Value::Int(_)) { "CAST(? AS BIGINT)" } else { "?" });
    }

    fn spell(&self, term: Term<'_>) -> Result<Cow<'static, str>> {
        Ok(Cow::Borrowed(match term {
            Term::NoTable => " FROM RDB$DATABASE",
            Term::ForUpdate => " FOR UPDATE WITH LOCK",
            Term::DropColumn => "ALTER TABLE {0} DROP {1}",
            _ => return term.standard(self),
        }))
    }
}

/// No RETURNING, upsert, multi-row VALUES or NULLS FIRST.
fn features() -> Features {
    use Feature::*;
    [Transactions, Savepoints, Introspection, LastInsertId, RowLocks, AlterTable, CommonTableExpressions]
        .into_iter()
        .collect()
}

#[track_caller]
fn renders(dialect: &dyn Dialect, statement: impl Statement, text: &str) {
    assert_eq!(statement.to_sql(dialect, features()).unwrap().sql(), text);
}

#[track_caller]
fn has_no_single_text(dialect: &dyn Dialect, statement: impl Statement) {
    assert_eq!(statement.to_sql(dialect, features()).unwrap_err().kind(), ErrorKind::Unsupported);
}

#[test]
fn sql_server_gets_brackets_numbered_placeholders_and_fetch() {
    let page = table(("dbo", "a]b")).select(["id"]).filter(col("n").gt(5)).order_by(col("id")).limit(10).offset(20);
    let text = "SELECT [id] FROM [dbo].[a]]b] WHERE ([n] > @p1) ORDER BY [id] OFFSET @p2 ROWS FETCH NEXT 10 ROWS ONLY";
    renders(&SqlServer, page, text);
    let text = "SELECT * FROM [t] ORDER BY (SELECT NULL) OFFSET 0 ROWS FETCH NEXT 1 ROWS ONLY";
    renders(&SqlServer, table("t").select_all().limit(1), text);
    let raw = crossql_core::sql("SELECT [why?], :a, :a").bind_named("a", 1);
    renders(&SqlServer, raw, "SELECT [why?], @p1, @p1");
}

#[test]
fn sql_server_keeps_conditions_and_values_apart() {
    let both = table("t").select([col("a").is_null().alias("bare")]).filter(col("on") & !col("off"));
    let text = "SELECT CASE WHEN ([a] IS NULL) THEN 1 WHEN NOT ([a] IS NULL) THEN 0 END AS [bare] FROM [t] \
                WHERE (([on] = 1) AND (NOT ([off] = 1)))";
    renders(&SqlServer, both, text);
}

#[test]
fn sql_server_locks_rows_with_a_table_hint() {
    let locked = table("t").alias("a").select_all().filter(col("id").eq(1)).for_update();
    renders(&SqlServer, locked, "SELECT * FROM [t] AS [a] WITH (UPDLOCK, ROWLOCK) WHERE ([id] = @p1)");
}

#[test]
fn sql_server_has_its_own_ddl_and_savepoints() {
    let create = table("t")
        .create()
        .field(Field::new("id", Type::BigInt).auto_increment().primary_key())
        .field(Field::new("name", Type::Text).default_value("é"));
    let text = "CREATE TABLE [t] ([id] BIGINT NOT NULL IDENTITY PRIMARY KEY, [name] NVARCHAR(MAX) DEFAULT N'é')";
    renders(&SqlServer, create.clone(), text);
    has_no_single_text(&SqlServer, create.if_not_exists());
    renders(&SqlServer, table("t").add_column(Field::new("on", Type::Bool)), "ALTER TABLE [t] ADD [on] BIT");
    assert_eq!(fill(&SqlServer.spell(Term::Savepoint).unwrap(), &["s1"]), "SAVE TRANSACTION s1");
}

#[test]
fn what_an_engine_lacks_is_left_to_the_emulations() {
    has_no_single_text(&Oracle, table("t").insert(["a"]).rows([(1,), (2,)]));
    has_no_single_text(&SqlServer, table("t").insert(["a"]).values((1,)).returning(["id"]));
    has_no_single_text(&Firebird, table("t").insert(["a"]).values((1,)).on_conflict(["a"]).do_nothing());
    has_no_single_text(&Oracle, table("t").drop().if_exists());
}

#[test]
fn oracle_gets_dual_bare_aliases_and_short_lists() {
    renders(&Oracle, select([val(1).alias("n")]), r#"SELECT :1 AS "n" FROM DUAL"#);
    let listed = table("t").alias("a").select_all().filter(col("n").is_in([1, 2, 3]));
    renders(&Oracle, listed, r#"SELECT * FROM "t" "a" WHERE ("n" IN (:1, :2) OR "n" IN (:3))"#);
}

#[test]
fn oracle_gets_the_columns_of_a_recursive_expression() {
    let walk = select([val("a").alias("n")]).union_all(table("r").select(["n"]));
    let text = r#"WITH "r" ("n") AS (SELECT :1 AS "n" FROM DUAL UNION ALL SELECT "n" FROM "r") SELECT * FROM "r""#;
    renders(&Oracle, table("r").select_all().with_recursive("r", walk), text);
}

#[test]
fn oracle_leaves_out_or_refuses_the_actions_that_it_lacks() {
    let key = ForeignKey::new(["p"], "parent", ["id"]).on_delete(ReferentialAction::Cascade);
    let text = r#"ALTER TABLE "t" ADD FOREIGN KEY ("p") REFERENCES "parent" ("id") ON DELETE CASCADE"#;
    renders(&Oracle, table("t").add_foreign_key(key.clone()), text);
    has_no_single_text(&Oracle, table("t").add_foreign_key(key.on_update(ReferentialAction::Cascade)));
}

#[test]
fn firebird_gets_its_table_its_casts_and_its_lock() {
    renders(&Firebird, select([val(1).alias("n")]), r#"SELECT CAST(? AS BIGINT) AS "n" FROM RDB$DATABASE"#);
    renders(&Firebird, table("t").select_all().for_update(), r#"SELECT * FROM "t" FOR UPDATE WITH LOCK"#);
    renders(&Firebird, table("t").drop_column("a"), r#"ALTER TABLE "t" DROP "a""#);
}

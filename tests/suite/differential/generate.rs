//! A random table, and random writes to it.
//!
//! Which of two faults an UPDATE meets first depends on the order in which the engine visits rows, so each update
//! has at most one assignment that can fail.

use crossql::jiff::civil::date;
use crossql::{
    CreateTable, Decimal, Delete, Executor, Expr, Field, Insert, Result, Row, Statement, Type, Update, Value,
    case_when, coalesce, col, column_default, max, proposed, table, val,
};
use fastrand::Rng;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Key {
    Counter,
    Natural,
    Rounded,
    Composite,
    Defaulted,
    UniqueOnly,
    None,
}

pub struct Plan {
    name: String,
    random: Rng,
    pub key: Key,
    second_key: bool,
    generated: bool,
    tags: i64,
}

#[derive(Debug)]
enum Verb {
    Insert(Insert),
    Update(Update),
    Delete(Delete),
}

#[derive(Debug)]
pub struct Write {
    verb: Verb,
    pub returns: bool,
}

impl Write {
    pub fn is_insert(&self) -> bool {
        matches!(self.verb, Verb::Insert(_))
    }

    pub async fn run(&self, db: &Executor, returning: bool) -> Result<(u64, Vec<Row>)> {
        let rows: Vec<Row> = match (&self.verb, returning) {
            (Verb::Insert(insert), true) => insert.clone().returning_all().fetch_all(db).await?,
            (Verb::Update(update), true) => update.clone().returning_all().fetch_all(db).await?,
            (Verb::Delete(delete), true) => delete.clone().returning_all().fetch_all(db).await?,
            (Verb::Insert(insert), false) => {
                return Ok((insert.clone().execute(db).await?.rows_affected(), Vec::new()));
            }
            (Verb::Update(update), false) => {
                return Ok((update.clone().execute(db).await?.rows_affected(), Vec::new()));
            }
            (Verb::Delete(delete), false) => {
                return Ok((delete.clone().execute(db).await?.rows_affected(), Vec::new()));
            }
        };
        Ok((rows.len() as u64, rows))
    }

    pub fn describe(&self, db: &Executor) -> String {
        let query = match &self.verb {
            Verb::Insert(insert) => insert.to_sql(db.dialect(), db.features()),
            Verb::Update(update) => update.to_sql(db.dialect(), db.features()),
            Verb::Delete(delete) => delete.to_sql(db.dialect(), db.features()),
        };
        query.map_or_else(
            |_| format!("{self:?}"),
            |query| format!("{} {:?}, returning: {}", query.sql(), query.params(), self.returns),
        )
    }
}

fn thousandths(number: i64) -> Decimal {
    format!("{number}e-3").parse().expect("a decimal")
}

impl Plan {
    pub fn new(name: &str, seed: u64) -> Self {
        let keys =
            [Key::Counter, Key::Natural, Key::Rounded, Key::Composite, Key::Defaulted, Key::UniqueOnly, Key::None];
        let mut random = Rng::with_seed(seed);
        let (second_key, generated) = (random.bool(), random.bool());
        Self { name: name.to_owned(), random, key: keys[seed as usize % keys.len()], second_key, generated, tags: 0 }
    }

    /// Columns: `k`, which the key starts with; `tag`, which tells rows apart; and one of each interesting kind.
    pub fn create(&self) -> CreateTable {
        let first = match self.key {
            Key::Counter => Field::new("k", Type::BigInt).auto_increment().primary_key(),
            Key::Natural => Field::new("k", Type::VarChar(8)).primary_key(),
            Key::Rounded => Field::new("k", Type::Decimal(12, 2)).primary_key(),
            Key::Composite => Field::new("k", Type::BigInt).primary_key(),
            Key::Defaulted => Field::new("k", Type::BigInt).primary_key().default_value(3),
            Key::UniqueOnly => Field::new("k", Type::BigInt).not_null().unique(),
            Key::None => Field::new("k", Type::BigInt),
        };
        let (part, second) =
            (Field::new("part", Type::Date).default_value(date(2024, 1, 1)), Field::new("u", Type::BigInt));
        let create = table(&self.name)
            .create()
            .field(first)
            .field(Field::new("tag", Type::BigInt).not_null())
            .field(if self.key == Key::Composite { part.primary_key() } else { part })
            .field(if self.second_key { second.unique() } else { second })
            .field(Field::new("a", Type::Int).not_null().default_value(1))
            .field(Field::new("b", Type::Int).not_null().default_value(2))
            .field(Field::new("price", Type::Decimal(12, 2)))
            .field(Field::new("note", Type::VarChar(6)).default_value("it's"))
            .check(col("a").ge(0));
        if self.generated { create.generated(Field::new("total", Type::BigInt), col("a") + col("b")) } else { create }
    }

    pub fn write(&mut self) -> Write {
        let verb = match self.random.u8(..10) {
            _ if self.tags < 6 => Verb::Insert(self.insert()),
            0..=1 => Verb::Insert(self.insert()),
            2..=4 => Verb::Insert(self.upsert()),
            5..=8 => Verb::Update(self.update()),
            _ => Verb::Delete(table(&self.name).delete().filter(self.filter() & self.filter())),
        };
        Write { verb, returns: self.random.u8(..4) > 0 }
    }

    fn chance(&mut self, one_in: u8) -> bool {
        self.random.u8(..one_in) == 0
    }

    fn key_value(&mut self) -> Expr {
        let (number, key) = (self.random.i64(0..24), self.key);
        match key {
            Key::Counter => column_default(),
            Key::Defaulted if self.chance(5) => column_default(),
            Key::Natural => val(format!(
                "{}{}",
                ["a", "A", "é"][number as usize % 3],
                ["", " ", "'", "\\", "%", "0", "1", "2"][number as usize / 3]
            )),
            Key::Rounded => val(thousandths(number * 5)),
            _ if self.chance(6) => val(number - 1) + 1,
            _ => val(number),
        }
    }

    fn cell(&mut self, column: &str) -> Expr {
        match column {
            "k" => self.key_value(),
            "tag" => {
                self.tags += 1;
                val(self.tags)
            }
            _ if self.chance(6) => column_default(),
            _ if self.chance(40) => val(Value::Null),
            "part" => val(date(2024, 1, self.random.i8(1..3))),
            "u" => val(self.random.i64(0..40)),
            "a" if self.chance(40) => val([-1, i64::MAX][self.random.usize(..2)]),
            "a" | "b" => val(self.random.i64(0..6)),
            "price" => val(thousandths(self.random.i64(-400..400) * 5)),
            _ if self.chance(40) => val("too long"),
            _ => val(["", "x ", "X", "50%", "😀"][self.random.usize(..5)]),
        }
    }

    fn insert(&mut self) -> Insert {
        let mut columns = vec!["k", "tag"];
        columns.extend(["part", "u", "a", "b", "price", "note"].into_iter().filter(|_| self.random.u8(..4) > 0));
        let rows: Vec<Vec<Expr>> =
            (0..self.random.usize(1..5)).map(|_| columns.iter().map(|column| self.cell(column)).collect()).collect();
        table(&self.name).insert(columns).rows(rows)
    }

    fn upsert(&mut self) -> Insert {
        let key = self.key;
        let target: &[&str] = match key {
            _ if self.second_key && (matches!(self.key, Key::Counter | Key::None) || self.chance(3)) => &["u"],
            Key::Counter | Key::None => return self.insert(),
            Key::Composite => &["part", "k"],
            _ => &["k"],
        };
        let conflict = self.insert().on_conflict(target.iter().copied());
        let upsert = match self.random.u8(..5) {
            0 => return conflict.do_nothing(),
            1 => conflict.do_update(["a", "price", "note"]),
            2 => conflict.do_update(["u"]),
            3 if self.key != Key::None => conflict.do_update_with([("a", proposed("b")), ("b", col("a"))]),
            _ => conflict.do_update_with([
                ("price", coalesce((col("price"), 0)) + proposed("price")),
                ("b", col("b") + proposed("a")),
            ]),
        };
        if self.chance(3) { upsert.update_if(col("b").le(proposed("b"))) } else { upsert }
    }

    fn update(&mut self) -> Update {
        let update = table(&self.name).update().filter(self.filter());
        let update = if self.chance(2) {
            update.set("note", case_when(col("tag").gt(9), "late").otherwise(col("note").upper()))
        } else {
            update
        };
        match self.random.u8(..9) {
            0 if self.key != Key::None => update.set("a", col("b")).set("b", col("a")),
            1 => update.set("a", col("a") - 2),
            2 => update.set("u", self.cell("u")),
            3 => update.set("price", col("price") * thousandths(1500)),
            4 if self.key != Key::Counter => update.set("k", self.key_value()),
            // Far from every key that is there, so that the order of the rows cannot matter.
            5 if !matches!(self.key, Key::Counter | Key::Natural) => {
                self.tags += 1;
                update.set("k", col("tag") + self.tags * 1000)
            }
            6 => update.set("b", coalesce((table(&self.name).select([max("a")]), 0))),
            7 => update.set("b", self.cell("b")),
            _ => update.set("a", col("a")),
        }
    }

    fn filter(&mut self) -> Expr {
        match self.random.u8(..8) {
            0 => col("a").eq(self.random.i64(0..6)),
            1 => (col("tag") % 2).eq(self.random.i64(0..2)),
            2 => col("price").gt(thousandths(self.random.i64(-900..900))) | col("price").is_null(),
            3 => col("note").contains(["%", "x", "'"][self.random.usize(..3)]),
            4 => col("tag").is_in_select(
                table(&self.name).select(["tag"]).order_by(col("tag").desc()).limit(self.random.u64(0..4)),
            ),
            5 => !col("u").is_in([self.random.i64(0..40), 7]),
            6 => col("tag").eq(self.random.i64(0..=self.tags)),
            _ => col("b").ge(col("a")),
        }
    }
}

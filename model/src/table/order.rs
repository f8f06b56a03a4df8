//! A complete order for a model's rows, and conditions that start from a place in it.

use crossql_builder::{Expr, Select, col, val};
use crossql_core::{ErrorKind, Executor, Result, Statement, Type, Value};

use super::View;
use super::entry::{Stored, same};

/// An engine may sort by only the start of longer text, yet compare all of it.
const LONGEST_BOOKMARK: usize = 200;

/// The direction of a sort. NULL is less than every value, on every backend.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SortOrder {
    /// Least first.
    #[default]
    Ascending,
    /// Greatest first.
    Descending,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Heading {
    Forward,
    Backward,
}

/// A row's value for each term of the order.
pub(super) type Bookmark = Vec<Value>;

enum Source {
    Column(usize),
    Label(usize),
}

struct Term {
    source: Source,
    expr: Expr,
    data_type: Type,
    is_nullable: bool,
    order: SortOrder,
}

pub(super) struct Order<'a> {
    view: &'a View,
    terms: Vec<Term>,
}

impl Term {
    fn descends(&self, heading: Heading) -> bool {
        (self.order == SortOrder::Descending) == (heading == Heading::Forward)
    }

    fn beyond(&self, value: &Value, heading: Heading) -> Expr {
        let expr = self.expr.clone();
        match (self.descends(heading), value.is_null()) {
            (false, true) => !expr.is_null(),
            (false, false) => expr.gt(value),
            (true, true) => val(1).eq(0),
            (true, false) if self.is_nullable => expr.clone().lt(value) | expr.is_null(),
            (true, false) => expr.lt(value),
        }
    }
}

/// Whether `<` on this type is sure to exist, and to agree with ORDER BY.
fn is_ordered(data_type: &Type) -> bool {
    !matches!(data_type, Type::Json | Type::Array(_) | Type::Other(_))
}

impl<'a> Order<'a> {
    /// The view's sort, and then its key, or with no key every column that can be sorted.
    pub(super) fn of(view: &'a View) -> Self {
        let own = |column: usize, order| {
            let field = view.field(column);
            let (data_type, is_nullable) = (field.data_type().clone(), field.is_nullable());
            Term { source: Source::Column(column), expr: view.column(column), data_type, is_nullable, order }
        };
        let sorted = view.sort.iter().map(|&(column, order)| match view.join(column) {
            Some((at, join)) => {
                let data_type = join.label.data_type().clone();
                Term { source: Source::Label(at), expr: col(&join.name), data_type, is_nullable: true, order }
            }
            None => own(column, order),
        });
        let mut terms: Vec<Term> = sorted.collect();
        let all = (0..view.record.fields().len()).filter(|column| is_ordered(view.field(*column).data_type()));
        for column in if view.key.is_empty() { all.collect() } else { view.key.clone() } {
            if !terms.iter().any(|term| matches!(term.source, Source::Column(known) if known == column)) {
                terms.push(own(column, SortOrder::Ascending));
            }
        }
        Self { view, terms }
    }

    pub(super) fn sort(&self, select: Select, heading: Heading) -> Select {
        self.terms.iter().fold(select, |select, term| {
            let expr = term.expr.clone();
            select.order_by(match (term.descends(heading), term.is_nullable) {
                (false, false) => expr.asc(),
                (false, true) => expr.asc().nulls_first(),
                (true, false) => expr.desc(),
                (true, true) => expr.desc().nulls_last(),
            })
        })
    }

    pub(super) fn bookmark(&self, row: &Stored) -> Bookmark {
        let value = |term: &Term| match term.source {
            Source::Column(at) => row.values.get(at).cloned(),
            Source::Label(at) => row.labels.get(at).cloned().flatten(),
        };
        self.terms.iter().map(|term| value(term).unwrap_or_default()).collect()
    }

    pub(super) fn ties(&self, left: &Stored, right: &Stored) -> bool {
        same(&Value::Array(self.bookmark(left)), &Value::Array(self.bookmark(right)))
    }

    /// The rows after the bookmark.
    pub(super) fn after(&self, mark: &Bookmark) -> Expr {
        self.past(mark, Heading::Forward, None)
    }

    /// The rows up to the bookmark, and its own.
    pub(super) fn up_to(&self, mark: &Bookmark) -> Expr {
        self.past(mark, Heading::Backward, Some(val(1).eq(1)))
    }

    /// `on_tie` decides for a row that equals the bookmark in every term; without it, such a row is left out.
    fn past(&self, mark: &Bookmark, heading: Heading, on_tie: Option<Expr>) -> Expr {
        let exact = self.terms.iter().zip(mark).rev().fold(on_tie, |rest, (term, value)| {
            let tied = rest.map(|rest| term.expr.clone().eq(value) & rest);
            Some(tied.into_iter().fold(term.beyond(value, heading), |beyond, tied| beyond | tied))
        });
        let exact = exact.unwrap_or_else(|| val(1).eq(0));
        // A plain range on the first term lets an index find the place.
        match self.terms.first().zip(mark.first()).filter(|(term, _)| !term.is_nullable) {
            Some((term, value)) if term.descends(heading) => term.expr.clone().le(value) & exact,
            Some((term, value)) => term.expr.clone().ge(value) & exact,
            None => exact,
        }
    }

    /// Whether this row's bookmark stands for exactly its place. It does not if the engine holds another spelling
    /// of a value than the one that we would send, such as a time with a `T` in a column of text.
    pub(super) async fn can_mark(&self, db: &Executor, row: &Stored) -> Result<bool> {
        let (key, mark) = (self.view.key_of(row), self.bookmark(row));
        let pairs = || self.terms.iter().zip(&mark);
        let is_long = |value: &Value| match value {
            Value::Text(text) => text.len() > LONGEST_BOOKMARK,
            Value::Bytes(bytes) => bytes.len() > LONGEST_BOOKMARK,
            _ => false,
        };
        if key.is_empty()
            || key.iter().any(Value::is_null)
            || pairs().any(|(term, value)| !is_ordered(&term.data_type) || is_long(value))
        {
            return Ok(false);
        }
        let is_plain = |(term, value): (&Term, &Value)| match value {
            Value::Int(_) => term.data_type.is_integer(),
            Value::Text(_) => term.data_type.is_text(),
            other => other.is_null(),
        };
        if pairs().all(is_plain) {
            return Ok(true);
        }
        let equal = pairs().map(|(term, value)| term.expr.clone().eq(value));
        let probe = equal.fold(self.view.select([val(1)]), Select::filter);
        match probe.fetch_optional::<Value>(db).await {
            Err(error) if matches!(error.kind(), ErrorKind::Conversion | ErrorKind::OutOfRange) => Ok(false),
            found => Ok(found?.is_some()),
        }
    }
}

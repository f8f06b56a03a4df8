//! Many rows at once: binary COPY, or one array for each column when rows must come back.

use std::pin::pin;

use bytes::{BufMut, Bytes, BytesMut};
use crossql_core::driver::{BulkInsert, Dialect, Driver, Effect, Query, Sink};
use crossql_core::{Outcome, Result, Value};
use futures_util::SinkExt;
use tokio_postgres::Client;
use tokio_postgres::types::Type as Native;

use crate::PostgresDialect;
use crate::driver::PostgresDriver;
use crate::encode::{array_of, has_binary, write_sized};
use crate::error::convert;

/// Below this many rows, a multi-row INSERT saves more in round trips than COPY saves in parsing.
const FEWEST_ROWS: usize = 100;
const ROWS_IN_AN_ARRAY: usize = 50_000;
const BYTES_IN_A_MESSAGE: usize = 32 * 1024;

pub(crate) async fn insert(
    driver: &mut PostgresDriver,
    insert: &mut BulkInsert,
    sink: &mut Sink,
) -> Result<Option<Outcome>> {
    let width = insert.columns().len();
    if insert.values().len() < FEWEST_ROWS * width {
        return Ok(None);
    }
    let table = PostgresDialect.escape_name(insert.table())?;
    let Some(types) = column_types(&driver.client, &table, insert.columns()).await? else { return Ok(None) };
    if !insert.values().iter().zip(types.iter().cycle()).all(|(value, native)| has_binary(value, native)) {
        return Ok(None);
    }
    let columns = insert
        .columns()
        .iter()
        .map(|name| PostgresDialect.escape_identifier(name))
        .collect::<Result<Vec<_>>>()?
        .join(", ");
    let Some(returning) = insert.returning() else {
        return copy(&driver.client, &format!("COPY {table} ({columns}) FROM STDIN BINARY"), &types, insert.values())
            .await
            .map(Some);
    };
    if !types.iter().all(|native| array_of(native).is_some()) {
        return Ok(None);
    }
    let arrays: Vec<String> =
        types.iter().zip(1..).map(|(native, number)| format!("CAST(${number} AS \"{native}\"[])")).collect();
    let sql =
        format!("INSERT INTO {table} ({columns}) SELECT * FROM unnest({}) RETURNING {returning}", arrays.join(", "));
    let (mut values, mut count) = (insert.take_values().into_iter(), 0);
    while values.len() > 0 {
        let rows = ROWS_IN_AN_ARRAY.min(values.len() / width);
        let mut arrays: Vec<Vec<Value>> = (0..width).map(|_| Vec::with_capacity(rows)).collect();
        values
            .by_ref()
            .take(rows * width)
            .zip((0..width).cycle())
            .for_each(|(value, column)| arrays[column].push(value));
        let query = Query::new(&sql, arrays.into_iter().map(Value::Array).collect(), Effect::Write);
        count += driver.execute(&query, sink).await?.rows_affected();
    }
    Ok(Some(Outcome::new(count)))
}

/// The columns' exact types, if they are built in and COPY would do just what INSERT does. It would skip rules,
/// refuse views and row security, and write over a GENERATED ALWAYS identity.
async fn column_types(client: &Client, table: &str, columns: &[String]) -> Result<Option<Vec<Native>>> {
    let sql = "SELECT a.attname::text, a.atttypid FROM pg_attribute a JOIN pg_class c ON c.oid = a.attrelid \
               WHERE c.oid = to_regclass($1) AND c.relkind IN ('r', 'p') AND NOT c.relhasrules AND NOT c.relrowsecurity \
               AND a.attnum > 0 AND NOT a.attisdropped AND a.attidentity <> 'a' AND a.attgenerated = ''";
    let rows = client.query_typed(sql, &[(&table, Native::TEXT)]).await.map_err(convert)?;
    let type_of = |name: &String| {
        Native::from_oid(rows.iter().find(|row| row.try_get(0).ok() == Some(name.as_str()))?.try_get(1).ok()?)
    };
    Ok(columns.iter().map(type_of).collect())
}

async fn copy(client: &Client, sql: &str, types: &[Native], values: &[Value]) -> Result<Outcome> {
    let mut copy = pin!(client.copy_in::<_, Bytes>(sql).await.map_err(convert)?);
    let mut buffer = BytesMut::with_capacity(2 * BYTES_IN_A_MESSAGE);
    buffer.put_slice(b"PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0");
    for row in values.chunks(types.len()) {
        buffer.put_u16(types.len() as u16);
        row.iter().zip(types).try_for_each(|(value, native)| write_sized(value, native, &mut buffer))?;
        if buffer.len() >= BYTES_IN_A_MESSAGE {
            copy.send(buffer.split().freeze()).await.map_err(convert)?;
        }
    }
    buffer.put_i16(-1);
    copy.send(buffer.freeze()).await.map_err(convert)?;
    copy.finish().await.map(Outcome::new).map_err(convert)
}

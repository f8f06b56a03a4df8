//! Mapped structs.

use crossql::jiff::civil::{Date, date};
use crossql::jiff::{SignedDuration, Timestamp};
use crossql::uuid::Uuid;
use crossql::{Decimal, serde_json};

use crate::fixture::*;
use crate::statements::sent;

cases![
    inserted_rows_come_back_as_stored_and_can_be_found,
    a_stale_version_is_a_conflict,
    an_upsert_inserts_or_updates,
    times_are_kept_and_changes_can_be_polled,
    missing_columns_are_added_and_nothing_is_dropped,
    an_unknown_enum_text_is_an_error,
    every_field_type_round_trips,
    related_rows_take_one_query_for_any_list,
    a_row_that_is_all_key_can_be_written,
];

#[derive(Debug, Clone, Copy, Default, PartialEq, TextEnum)]
enum Status {
    #[default]
    InProgress,
    #[crossql(rename = "DONE")]
    Done,
}

#[derive(Debug, Clone, Default, PartialEq, Table)]
struct Task {
    #[crossql(key, auto)]
    id: i64,
    #[crossql(unique, rename = "Title", data_type = Type::VarChar(20))]
    title: String,
    #[crossql(default = Status::InProgress)]
    status: Status,
    parent: Option<i64>,
    #[crossql(version)]
    version: i32,
    #[crossql(created)]
    created: Timestamp,
    #[crossql(updated)]
    updated: Timestamp,
    #[crossql(skip)]
    is_selected: bool,
}

#[derive(Debug, PartialEq, Table)]
struct TaskLink {
    #[crossql(key)]
    from: i64,
    #[crossql(key)]
    to: i64,
}

fn task(title: &str) -> Task {
    Task { title: title.into(), ..Task::default() }
}

fn titles(tasks: &[Task]) -> String {
    tasks.iter().map(|task| task.title.as_str()).collect()
}

async fn repository<T: Table>(db: &Context) -> Result<Repository<T>> {
    let repository = Repository::named(db.name(T::NAME));
    repository.ensure_table(db).await?;
    Ok(repository)
}

async fn inserted_rows_come_back_as_stored_and_can_be_found(db: Context) -> Result<()> {
    let work = async move {
        let tasks = repository::<Task>(&db).await?;
        let first = tasks.insert(&db, &Task { status: Status::Done, ..task("z") }).await?;
        let more = tasks.insert_many(&db, &[task("y"), task("x")]).await?;
        assert_eq!((first.id, first.version, more[0].id, titles(&more)), (1, 1, 2, "yx".into()));
        assert_eq!(tasks.insert_many(&db, &[]).await?, []);
        refused(tasks.insert_many(&db, &[task("w"), task("x")]).await, ErrorKind::UniqueViolation, "");
        assert_eq!((tasks.find(&db, 1).await?, tasks.find(&db, 9).await?), (Some(first), None));
        assert_eq!(titles(&tasks.find_many(&db, [3, 9, 1, 3]).await?), "zx");
        assert_eq!(titles(&tasks.find_where(&db, col("status").eq(Status::InProgress)).await?), "yx");
        assert_eq!((tasks.count(&db).await?, tasks.count_where(&db, col("status").eq("DONE")).await?), (3, 1));
        assert_eq!((tasks.delete_by_key(&db, 2).await?, tasks.delete_by_key(&db, 2).await?), (true, false));
        assert_eq!((tasks.exists(&db, 1).await?, tasks.exists(&db, 2).await?), (true, false));
        tasks.upsert(&db, &tasks.update(&db, &more[1]).await?).await?;
        assert_eq!(tasks.children_of(&db, &more, "parent").await?, [[], []]);
        assert_eq!(tasks.parents_of(&db, &more, |task| task.parent).await?, [None, None]);
        Ok(())
    };
    tokio::spawn(work).await.unwrap()
}

async fn a_stale_version_is_a_conflict(db: Context) -> Result<()> {
    let tasks = repository::<Task>(&db).await?;
    let stale = tasks.insert(&db, &task("a")).await?;
    let fresh = tasks.update(&db, &Task { title: "b".into(), ..stale.clone() }).await?;
    refused(tasks.update(&db, &stale).await, ErrorKind::Conflict, "since version 1");
    refused(tasks.upsert(&db, &stale).await, ErrorKind::Conflict, "since version 1");
    refused(tasks.delete(&db, &stale).await, ErrorKind::Conflict, "since version 1");
    assert_eq!((fresh.version, tasks.all(&db).await?), (2, vec![fresh.clone()]));
    tasks.delete(&db, &fresh).await?;
    assert_eq!(tasks.count(&db).await?, 0);
    Ok(())
}

async fn an_upsert_inserts_or_updates(db: Context) -> Result<()> {
    let tasks = repository::<Task>(&db).await?;
    let first = tasks.upsert(&db, &task("a")).await?;
    let again = tasks.upsert(&db, &Task { title: "b".into(), ..first.clone() }).await?;
    let by_title = tasks.upsert_on(&db, &["Title"], &Task { status: Status::Done, version: 2, ..task("b") }).await?;
    assert_eq!((again.id, again.version, again.created), (1, 2, first.created));
    assert_eq!((by_title.id, by_title.version, by_title.status), (1, 3, Status::Done));
    assert_eq!(tasks.upsert(&db, &Task { id: 70, ..task("c") }).await?.id, 70);
    assert_eq!(titles(&tasks.all(&db).await?), "bc");
    Ok(())
}

async fn times_are_kept_and_changes_can_be_polled(db: Context) -> Result<()> {
    let tasks = repository::<Task>(&db).await?;
    let rows = tasks.insert_many(&db, &[task("a"), task("b")]).await?;
    assert!(rows[0].created.duration_until(Timestamp::now()).abs() < SignedDuration::from_mins(10));
    let past = rows[0].created - SignedDuration::from_hours(24);
    table(tasks.table()).update().set("created", past).set("updated", past).all().execute(&db).await?;
    let changed = tasks.update(&db, &rows[0]).await?;
    assert!(changed.created == past && changed.updated >= rows[0].updated);
    assert_eq!(titles(&tasks.changed_since(&db, changed.updated).await?), "a");
    assert_eq!(titles(&tasks.changed_since(&db, past).await?), "ba");
    refused(Repository::<TaskLink>::new().changed_since(&db, past).await, ErrorKind::InvalidStatement, "`task_link`");
    Ok(())
}

async fn missing_columns_are_added_and_nothing_is_dropped(db: Context) -> Result<()> {
    let t = db.create("task", [id(), Field::new("old", Type::Int)]).await?;
    table(&t).insert(["old"]).values((7,)).execute(&db).await?;
    refused(repository::<Task>(&db).await, ErrorKind::NotNullViolation, "give it a `default`");
    refused(Repository::<TaskLink>::named(&t).ensure_table(&db).await, ErrorKind::Unsupported, "in the key");
    assert_eq!(db.record(&t).await?.fields().len(), 2);
    table(&t).add_column(Field::new("Title", Type::Text).default_value("a")).execute(&db).await?;
    repository::<Task>(&db).await?;
    let found = repository::<Task>(&db).await?.find(&db, 1).await?.unwrap();
    assert_eq!((found.status, found.parent, found.version), (Status::InProgress, None, 1));
    assert_eq!(table(&t).select(["old"]).fetch_all::<i32>(&db).await?, [7]);
    Ok(())
}

async fn an_unknown_enum_text_is_an_error(db: Context) -> Result<()> {
    let tasks = repository::<Task>(&db).await?;
    table(tasks.table()).insert(["Title", "status"]).values(("a", "done")).execute(&db).await?;
    refused(tasks.all(&db).await, ErrorKind::Conversion, "not one of in_progress, DONE");
    Ok(())
}

async fn every_field_type_round_trips(db: Context) -> Result<()> {
    #[derive(Debug, PartialEq, Table)]
    #[crossql(table = "wide")]
    struct Everything {
        #[crossql(key)]
        id: Uuid,
        r#type: Option<Status>,
        flag: bool,
        small: u8,
        large: u64,
        ratio: f32,
        amount: Decimal,
        bytes: Vec<u8>,
        day: Date,
        document: serde_json::Value,
        tags: Vec<String>,
    }
    let row = Everything {
        id: Uuid::from_u128(7),
        r#type: Some(Status::Done),
        flag: true,
        small: 255,
        large: 1 << 62,
        ratio: 0.1,
        amount: "12.345".parse()?,
        bytes: vec![0, 255],
        day: date(2024, 2, 29),
        document: serde_json::json!({"a": [1]}),
        tags: vec!["x'y".into()],
    };
    let all = repository::<Everything>(&db).await?;
    assert_eq!(all.insert(&db, &row).await?, row);
    assert_eq!(all.update(&db, &row).await?, row);
    assert_eq!(all.find(&db, row.id).await?, Some(row));
    Ok(())
}

async fn related_rows_take_one_query_for_any_list(db: Context) -> Result<()> {
    let (tasks, links) = (repository::<Task>(&db).await?, repository::<TaskLink>(&db).await?);
    let new = |n: i64| Task { parent: (n > 1).then_some(n / 2), ..task(&format!("{n} ")) };
    let all = tasks.insert_many(&db, &(1..=1200).map(new).collect::<Vec<_>>()).await?;
    links.insert_many(&db, &[(1, 3), (1, 2), (2, 3)].map(|(from, to)| TaskLink { from, to })).await?;
    sent();
    let parents = tasks.parents_of(&db, &all, |task| task.parent).await?;
    let children = tasks.children_of(&db, &all, "parent").await?;
    let linked = tasks.linked_to(&db, &all, links.table(), "from", "to").await?;
    assert_eq!(sent().len(), 3);
    assert!(parents.iter().map(|parent| parent.as_ref().map(Task::key)).eq(all.iter().map(|task| task.parent)));
    assert_eq!([0, 599, 600].map(|at| titles(&children[at])), ["2 3 ", "1200 ", ""]);
    assert_eq!([0, 1, 2].map(|at| titles(&linked[at])), ["2 3 ", "3 ", ""]);
    Ok(())
}

async fn a_row_that_is_all_key_can_be_written(db: Context) -> Result<()> {
    let (links, link) = (repository::<TaskLink>(&db).await?, TaskLink { from: 1, to: 2 });
    refused(links.update(&db, &link).await, ErrorKind::NoRow, "(1, 2)");
    for _ in 0..2 {
        assert_eq!(links.upsert(&db, &link).await?, link);
    }
    assert_eq!(links.update(&db, &link).await?, link);
    assert_eq!((links.exists(&db, (1, 2)).await?, links.exists(&db, (2, 1)).await?), (true, false));
    Ok(())
}

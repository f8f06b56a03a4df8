//! Passwords and sockets.

use crossql::prelude::*;
use crossql::{ErrorKind, Result};

use super::rig::{Engine, SERVERS, Server, refused};

tests![
    a_wrong_or_missing_password_is_an_authentication_error on SERVERS,
    every_password_method_logs_in on [Engine::Postgres],
    native_and_ed25519_passwords_log_in on [Engine::MariaDb],
    a_socket_can_be_a_parameter_or_the_host on SERVERS,
    a_missing_database_is_named on SERVERS,
];

async fn user_of(url: &str) -> Result<String> {
    sql("SELECT CURRENT_USER").fetch_one(&*crossql::connect(url).await?).await
}

async fn a_wrong_or_missing_password_is_an_authentication_error(engine: Engine) -> Result<()> {
    let server = Server::started(engine).await;
    for login in ["crossql:wrong", "crossql:", "crossql", "nobody:crossql"] {
        assert!(!refused(user_of(&server.url_as(login)).await, ErrorKind::Authentication, "").is_retryable());
    }
    Ok(())
}

async fn every_password_method_logs_in(engine: Engine) -> Result<()> {
    let mut server = Server::new(engine);
    let rules =
        "local all all trust\nhost all scram all scram-sha-256\nhost all hashed all md5\nhost all plain all password";
    server.write("data/pg_hba.conf", rules);
    server.start().await;
    let users = "CREATE USER scram PASSWORD 'pässwörd'; CREATE USER plain PASSWORD 'pässwörd'; \
                 SET password_encryption = md5; CREATE USER hashed PASSWORD 'pässwörd'";
    crossql::connect(server.socket_url()).await?.run_script(users).await?;
    check_users(&server, &["scram", "hashed", "plain"]).await
}

async fn native_and_ed25519_passwords_log_in(engine: Engine) -> Result<()> {
    let server = Server::started(engine).await;
    server.add_user("native", "pässwörd").await?;
    let edwards = "INSTALL SONAME 'auth_ed25519'; \
                   GRANT ALL ON crossql.* TO edwards@'127.0.0.1' IDENTIFIED VIA ed25519 USING PASSWORD('pässwörd')";
    crossql::connect(server.url()).await?.run_script(edwards).await?;
    check_users(&server, &["native", "edwards"]).await
}

async fn check_users(server: &Server, users: &[&str]) -> Result<()> {
    for user in users {
        assert!(user_of(&server.url_as(&format!("{user}:pässwörd"))).await?.starts_with(user));
        refused(user_of(&server.url_as(&format!("{user}:password"))).await, ErrorKind::Authentication, user);
    }
    Ok(())
}

async fn a_socket_can_be_a_parameter_or_the_host(engine: Engine) -> Result<()> {
    let server = Server::started(engine).await;
    let dir = server.dir().display().to_string().replace('/', "%2F");
    let as_host = server.url_at(&engine.pick(format!("{dir}:{}", server.port), format!("{dir}%2Fsocket")));
    let is_local = engine.pick("SELECT inet_client_addr() IS NULL", "SELECT USER() = 'crossql@localhost'");
    for (url, expected) in [(server.socket_url(), true), (as_host, true), (server.url(), false)] {
        assert_eq!(sql(is_local).fetch_one::<bool>(&*crossql::connect(&url).await?).await?, expected, "{url}");
    }
    Ok(())
}

async fn a_missing_database_is_named(engine: Engine) -> Result<()> {
    let server = Server::started(engine).await;
    refused(crossql::connect(server.url() + "_absent").await, ErrorKind::Configuration, "_absent");
    Ok(())
}

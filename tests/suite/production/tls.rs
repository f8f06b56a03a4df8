//! Every TLS mode, against servers with good, bad and no certificates.

use crossql::prelude::*;
use crossql::{ErrorKind, Result};

use super::cancel::Watcher;
use super::rig::certificates::{Authority, Identity, subject};
use super::rig::{Engine, SERVERS, Server, refused};

tests![
    each_mode_encrypts_and_checks_as_much_as_it_says on SERVERS,
    a_server_without_tls_is_refused_where_the_mode_demands_it on SERVERS,
    a_server_that_demands_tls_gets_it_unless_it_is_disabled on SERVERS,
    an_expired_certificate_is_refused on SERVERS,
    a_certificate_with_no_host_names_passes_only_the_check_of_its_ca on SERVERS,
    a_self_signed_certificate_can_be_its_own_ca on [Engine::Postgres],
    a_client_certificate_logs_in on SERVERS,
    a_cancel_works_over_tls on SERVERS,
    unusable_files_are_named on SERVERS,
];

#[derive(Clone, Copy)]
enum Mode {
    Disable,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

use Mode::*;

/// A server, and the files of its CA and of another.
struct Site {
    server: Server,
    authority: Authority,
    ca: String,
    other_ca: String,
}

impl Site {
    fn plain(engine: Engine) -> Self {
        let (server, authority) = (Server::new(engine), Authority::new("ours"));
        let ca = server.write("ca.pem", &authority.own.certificate);
        // It has the same name, so only the signature tells them apart.
        let other_ca = server.write("other.pem", &Authority::new("ours").own.certificate);
        Self { server, authority, ca, other_ca }
    }

    /// With a certificate for `localhost`, and not for its address.
    fn new(engine: Engine) -> Self {
        Self::with(engine, |authority| authority.issue(&subject("server", &["localhost"])))
    }

    fn with(engine: Engine, identity: impl FnOnce(&Authority) -> Identity) -> Self {
        let mut site = Self::plain(engine);
        let (identity, server) = (identity(&site.authority), &mut site.server);
        let files = [server.write("server.pem", &identity.certificate), server.write("server.key", &identity.key)];
        let options = engine.pick(["ssl_cert_file", "ssl_key_file", "ssl_ca_file"], ["ssl-cert", "ssl-key", "ssl-ca"]);
        options.iter().zip(files.iter().chain([&site.ca])).for_each(|(option, file)| server.set(option, file));
        server.set("ssl", "on");
        site
    }

    async fn started(mut self) -> Self {
        self.server.start().await;
        self
    }

    fn url(&self, host: &str, mode: Option<Mode>, ca: Option<&str>) -> String {
        let engine = self.server.engine;
        let (parameters, words) = engine.pick(
            (["sslmode", "sslrootcert"], ["disable", "prefer", "require", "verify-ca", "verify-full"]),
            (["ssl-mode", "ssl-ca"], ["DISABLED", "PREFERRED", "REQUIRED", "VERIFY_CA", "VERIFY_IDENTITY"]),
        );
        let values = [mode.map(|mode| words[mode as usize]), ca];
        let given = parameters.iter().zip(values).filter_map(|(name, value)| Some(format!("{name}={}&", value?)));
        format!("{}?{}", self.server.url_at(&format!("{host}:{}", self.server.port)), given.collect::<String>())
    }

    /// Connects, and asks the server whether the connection is encrypted.
    async fn is_encrypted(&self, url: &str) -> Result<bool> {
        let query = self.server.engine.pick(
            "SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()",
            "SELECT variable_value <> '' FROM information_schema.SESSION_STATUS WHERE variable_name = 'SSL_CIPHER'",
        );
        sql(query).fetch_one(&*crossql::connect(url).await?).await
    }

    async fn visit(&self, host: &str, mode: impl Into<Option<Mode>>, ca: Option<&str>) -> Result<bool> {
        self.is_encrypted(&self.url(host, mode.into(), ca)).await
    }
}

const NAME: &str = "localhost";
const ADDRESS: &str = "127.0.0.1";

async fn each_mode_encrypts_and_checks_as_much_as_it_says(engine: Engine) -> Result<()> {
    let site = Site::new(engine).started().await;
    let (ca, other_ca) = (Some(site.ca.as_str()), Some(site.other_ca.as_str()));
    assert!(!site.visit(ADDRESS, Disable, None).await?);
    for mode in [None, Some(Prefer), Some(Require)] {
        assert!(site.visit(ADDRESS, mode, None).await?);
    }
    for mode in [None, Some(Require), Some(VerifyCa), Some(VerifyFull)] {
        assert!(site.visit(NAME, mode, ca).await?);
        refused(site.visit(NAME, mode, other_ca).await, ErrorKind::Connection, "certificate");
    }
    assert!(site.visit(ADDRESS, VerifyCa, ca).await?);
    refused(site.visit(ADDRESS, VerifyCa, other_ca).await, ErrorKind::Connection, "certificate");
    refused(site.visit(ADDRESS, VerifyFull, ca).await, ErrorKind::Connection, "not valid for name");
    refused(site.visit(NAME, VerifyFull, None).await, ErrorKind::Connection, "UnknownIssuer");
    refused(site.visit(NAME, VerifyCa, None).await, ErrorKind::Configuration, "public CA");
    if engine == Engine::Postgres {
        assert!(!site.is_encrypted(&(site.url(ADDRESS, None, None) + "sslmode=allow")).await?);
        assert!(site.is_encrypted(&(site.url(NAME, Some(VerifyFull), ca) + "hostaddr=127.0.0.1")).await?);
        assert!(site.is_encrypted(&(site.url(NAME, Some(Require), None) + "channel_binding=require")).await?);
        refused(site.visit(NAME, None, Some("system")).await, ErrorKind::Connection, "UnknownIssuer");
    }
    Ok(())
}

async fn a_server_without_tls_is_refused_where_the_mode_demands_it(engine: Engine) -> Result<()> {
    let site = Site::plain(engine).started().await;
    for mode in [None, Some(Disable), Some(Prefer)] {
        assert!(!site.visit(ADDRESS, mode, None).await?);
    }
    refused(site.visit(ADDRESS, Require, None).await, ErrorKind::Connection, "TLS");
    for mode in [None, Some(VerifyCa), Some(VerifyFull)] {
        refused(site.visit(ADDRESS, mode, Some(&site.ca)).await, ErrorKind::Connection, "TLS");
    }
    Ok(())
}

async fn a_server_that_demands_tls_gets_it_unless_it_is_disabled(engine: Engine) -> Result<()> {
    let mut site = Site::new(engine);
    match engine {
        Engine::Postgres => {
            drop(site.server.write("data/pg_hba.conf", "local all all trust\nhostssl all all all scram-sha-256"))
        }
        _ => site.server.set("require-secure-transport", "on"),
    }
    let site = site.started().await;
    assert!(site.visit(ADDRESS, None, None).await?);
    refused(site.visit(ADDRESS, Disable, None).await, ErrorKind::Authentication, "");
    if engine == Engine::Postgres {
        let allowed = site.url(ADDRESS, None, None) + "sslmode=allow";
        assert!(site.is_encrypted(&allowed).await?);
        let wrong = allowed.replace(":crossql@", ":wrong@");
        refused(crossql::connect(wrong).await, ErrorKind::Authentication, "password authentication failed");
    }
    Ok(())
}

async fn an_expired_certificate_is_refused(engine: Engine) -> Result<()> {
    let mut expired = subject("server", &["localhost"]);
    expired.not_after = rcgen::date_time_ymd(2001, 1, 1);
    let site = Site::with(engine, |authority| authority.issue(&expired)).started().await;
    for (host, mode) in [(NAME, VerifyFull), (ADDRESS, VerifyCa)] {
        refused(site.visit(host, mode, Some(&site.ca)).await, ErrorKind::Connection, "expired");
    }
    assert!(site.visit(NAME, Require, None).await?);
    Ok(())
}

/// MySQL makes such certificates for itself.
async fn a_certificate_with_no_host_names_passes_only_the_check_of_its_ca(engine: Engine) -> Result<()> {
    let site = Site::with(engine, |authority| authority.issue(&subject("localhost", &[]))).started().await;
    assert!(site.visit(NAME, VerifyCa, Some(&site.ca)).await?);
    refused(site.visit(NAME, VerifyCa, Some(&site.other_ca)).await, ErrorKind::Connection, "certificate");
    refused(site.visit(NAME, VerifyFull, Some(&site.ca)).await, ErrorKind::Connection, "not valid for name");
    Ok(())
}

async fn a_self_signed_certificate_can_be_its_own_ca(engine: Engine) -> Result<()> {
    let site = Site::with(engine, |authority| authority.own.clone()).started().await;
    assert!(site.visit(NAME, VerifyFull, Some(&site.ca)).await?);
    refused(site.visit(ADDRESS, VerifyFull, Some(&site.ca)).await, ErrorKind::Connection, "not valid for name");
    refused(site.visit(NAME, VerifyCa, Some(&site.other_ca)).await, ErrorKind::Connection, "certificate");
    Ok(())
}

async fn a_client_certificate_logs_in(engine: Engine) -> Result<()> {
    let site = Site::new(engine);
    if engine == Engine::Postgres {
        site.server.write("data/pg_hba.conf", "local all all trust\nhostssl all all all cert");
    }
    let site = site.started().await;
    let create = engine.pick(
        "CREATE USER holder",
        "CREATE USER holder@'127.0.0.1' REQUIRE SUBJECT '/CN=holder'; GRANT ALL ON crossql.* TO holder@'127.0.0.1'",
    );
    crossql::connect(site.server.socket_url()).await?.run_script(create).await?;
    let anonymous = site.url(NAME, Some(VerifyFull), Some(&site.ca)).replace("crossql:crossql", "holder");
    let present = async |authority: &Authority, name: &str| {
        let identity = authority.issue(&subject(name, &[]));
        let (file, key) =
            (site.server.write("client.pem", &identity.certificate), site.server.write("client.key", &identity.key));
        let files = engine.pick(format!("sslcert={file}&sslkey={key}"), format!("ssl-cert={file}&ssl-key={key}"));
        site.is_encrypted(&format!("{anonymous}{files}")).await
    };
    assert!(present(&site.authority, "holder").await?);
    refused(present(&site.authority, "another").await, ErrorKind::Authentication, "holder");
    refused(site.is_encrypted(&anonymous).await, ErrorKind::Authentication, "");
    assert!(present(&Authority::new("theirs"), "holder").await.is_err());
    Ok(())
}

async fn a_cancel_works_over_tls(engine: Engine) -> Result<()> {
    let site = Site::new(engine).started().await;
    let watcher = Watcher::new(engine, &site.server.url()).await?;
    for (host, mode) in [(NAME, VerifyFull), (ADDRESS, VerifyCa)] {
        watcher.check_cancelling(crossql::options(site.url(host, Some(mode), Some(&site.ca)))).await?;
    }
    Ok(())
}

async fn unusable_files_are_named(engine: Engine) -> Result<()> {
    let site = Site::new(engine).started().await;
    let [certificate, key] = engine.pick(["sslcert", "sslkey"], ["ssl-cert", "ssl-key"]);
    let (junk, url) = (site.server.write("junk.pem", "not a certificate"), site.url(NAME, Some(Require), None));
    for file in [format!("{junk}.missing"), junk] {
        refused(site.visit(NAME, VerifyFull, Some(&file)).await, ErrorKind::Configuration, &file);
        let with_key = format!("{url}{certificate}={}&{key}={file}", site.ca);
        refused(crossql::connect(with_key).await, ErrorKind::Configuration, &file);
    }
    refused(crossql::connect(format!("{url}{certificate}={}", site.ca)).await, ErrorKind::Configuration, "together");
    Ok(())
}

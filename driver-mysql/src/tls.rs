//! MySQL's `ssl-mode`, through mysql_async's rustls.

use crossql_core::driver::Parameters;
use crossql_core::{Error, ErrorKind, Result};
use mysql_async::{Conn, DriverError, OptsBuilder, SslOpts};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Mode {
    Disabled,
    Preferred,
    Required,
    VerifyCa,
    VerifyIdentity,
}

pub(crate) struct Tls {
    mode: Mode,
    options: Option<SslOpts>,
}

impl Tls {
    pub(crate) fn parse(parameters: &mut Parameters) -> Result<Self> {
        use Mode::*;
        let modes = [
            ("DISABLED", Disabled),
            ("PREFERRED", Preferred),
            ("REQUIRED", Required),
            ("VERIFY_CA", VerifyCa),
            ("VERIFY_IDENTITY", VerifyIdentity),
        ];
        let mode = parameters.take_choice("ssl-mode", &modes)?.or(parameters.take_choice("sslmode", &modes)?);
        let [roots, certificate, key] = ["ssl-ca", "ssl-cert", "ssl-key"].map(|name| parameters.take(name));
        let mode = match (mode, &roots) {
            (Some(VerifyCa), None) => {
                return Err(refuse(
                    "anyone can get a certificate from a public CA: give `ssl-ca`, or use `ssl-mode=VERIFY_IDENTITY`",
                ));
            }
            // A CA that is given is checked, as by the `mysql` client.
            (None | Some(Preferred | Required), Some(_)) => VerifyCa,
            (mode, _) => mode.unwrap_or(Preferred),
        };
        let identity = match (certificate, key) {
            (Some(certificate), Some(key)) => Some((certificate, key)),
            (None, None) => None,
            _ => return Err(refuse("`ssl-cert` and `ssl-key` must be given together")),
        };
        Ok(Self { mode, options: if mode == Disabled { None } else { options(mode, roots, identity)? } })
    }

    /// Logs in over TCP, with as much TLS as the mode asks for.
    pub(crate) async fn connect(&self, plain: OptsBuilder) -> mysql_async::Result<Conn> {
        let error = match Conn::new(plain.clone().ssl_opts(self.options.clone())).await {
            Ok(conn) => return Ok(conn),
            Err(error) => error,
        };
        match (self.mode, &error, presented_name(&error)) {
            (Mode::Preferred, mysql_async::Error::Driver(DriverError::NoClientSslFlagFromServer), _) => {
                Conn::new(plain).await
            }
            // mysql_async's way to skip the name no longer matches rustls's error. So we ask for a name that the
            // certificate has; its chain is checked as before.
            (Mode::VerifyCa, _, Some(name)) => {
                Conn::new(plain.ssl_opts(
                    self.options.clone().map(|options| options.with_danger_tls_hostname_override(Some(name))),
                ))
                .await
            }
            _ => Err(error),
        }
    }
}

/// The first name of a certificate that was refused only for its names.
fn presented_name(error: &mysql_async::Error) -> Option<String> {
    let message = error.to_string();
    let (_, names) = message.split_once("only valid for ")?;
    Some(names.split_once('(')?.1.split_once(')')?.0.trim_matches('"').replace('*', "any"))
}

fn refuse(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Configuration, message)
}

#[cfg(not(feature = "tls"))]
fn options(mode: Mode, _roots: Option<String>, identity: Option<(String, String)>) -> Result<Option<SslOpts>> {
    if mode >= Mode::Required || identity.is_some() {
        return Err(refuse("this URL needs TLS; turn on crossql's Cargo feature `tls`"));
    }
    Ok(None)
}

#[cfg(feature = "tls")]
fn options(mode: Mode, roots: Option<String>, identity: Option<(String, String)>) -> Result<Option<SslOpts>> {
    // mysql_async takes the process's default provider, and panics if it finds two to choose from.
    if rustls::crypto::CryptoProvider::get_default().is_none() {
        #[allow(deprecated, reason = "ring builds with a C compiler alone")]
        let _ = rustls::crypto::ring::default_provider().install_default();
    }
    let read = |path: &String| {
        std::fs::read(path).map(Into::into).map_err(|error| refuse(format!("cannot read `{path}`: {error}")))
    };
    let identity =
        identity.map(|(chain, key)| Ok::<_, Error>(mysql_async::ClientIdentity::new(read(&chain)?, read(&key)?)));
    let options = SslOpts::default()
        .with_danger_accept_invalid_certs(mode <= Mode::Required)
        .with_danger_skip_domain_validation(mode <= Mode::VerifyCa)
        .with_disable_built_in_roots(roots.is_some())
        .with_root_certs(roots.iter().map(read).collect::<Result<_>>()?)
        .with_client_identity(identity.transpose()?);
    Ok(Some(options))
}

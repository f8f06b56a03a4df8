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
        match (self.mode, Conn::new(plain.clone().ssl_opts(self.options.clone())).await) {
            (Mode::Preferred, Err(mysql_async::Error::Driver(DriverError::NoClientSslFlagFromServer))) => {
                Conn::new(plain).await
            }
            // mysql_async forgives a wrong name only if rustls's error has this word in it, which it no longer does,
            // unless it is the name that we ask for. The chain is checked first, as before.
            (Mode::VerifyCa, Err(error)) if error.to_string().contains("not valid for name") => {
                let nameless = |options: SslOpts| options.with_danger_tls_hostname_override(Some("NotValidForName"));
                Conn::new(plain.ssl_opts(self.options.clone().map(nameless))).await
            }
            (_, result) => result,
        }
    }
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
    use rustls::pki_types::{CertificateDer, PrivateKeyDer};

    // mysql_async takes the process's default provider, and panics if it finds two to choose from.
    if rustls::crypto::CryptoProvider::get_default().is_none() {
        #[allow(deprecated, reason = "ring builds with a C compiler alone")]
        let _ = rustls::crypto::ring::default_provider().install_default();
    }
    let identity = identity.map(|(chain, key)| {
        let (chain, key) =
            (read_pem::<CertificateDer>(&chain, "certificate")?, read_pem::<PrivateKeyDer>(&key, "key")?);
        Ok::<_, Error>(mysql_async::ClientIdentity::new(chain.into(), key.into()))
    });
    let roots = roots.map(|path| read_pem::<CertificateDer>(&path, "certificate")).transpose()?;
    let options = SslOpts::default()
        .with_danger_accept_invalid_certs(mode <= Mode::Required)
        .with_danger_skip_domain_validation(mode <= Mode::VerifyCa)
        .with_disable_built_in_roots(roots.is_some())
        .with_root_certs(roots.into_iter().map(Into::into).collect())
        .with_client_identity(identity.transpose()?);
    Ok(Some(options))
}

/// The file, if it holds a `T`. mysql_async would blame a bad one on the server's certificate.
#[cfg(feature = "tls")]
fn read_pem<T: rustls::pki_types::pem::PemObject>(path: &str, what: &str) -> Result<Vec<u8>> {
    let bytes = std::fs::read(path).map_err(|error| refuse(format!("cannot read `{path}`: {error}")))?;
    T::from_pem_slice(&bytes).map_err(|error| refuse(format!("`{path}` holds no PEM {what}: {error}")))?;
    Ok(bytes)
}

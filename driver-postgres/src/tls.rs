//! libpq's `sslmode`, through rustls.

use crossql_core::driver::Parameters;
use crossql_core::{Error, ErrorKind, Result};
use tokio_postgres::config::SslMode;

#[cfg(feature = "tls")]
pub(crate) type MakeTls = tokio_postgres_rustls::MakeRustlsConnect;
#[cfg(not(feature = "tls"))]
pub(crate) type MakeTls = tokio_postgres::NoTls;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Mode {
    Disable,
    Allow,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

pub(crate) struct Tls {
    /// What to try, in order, while the server answers but turns us away.
    pub(crate) attempts: &'static [SslMode],
    pub(crate) make: MakeTls,
}

impl Tls {
    pub(crate) fn parse(parameters: &mut Parameters) -> Result<Self> {
        use Mode::*;
        let modes = [
            ("disable", Disable),
            ("allow", Allow),
            ("prefer", Prefer),
            ("require", Require),
            ("verify-ca", VerifyCa),
            ("verify-full", VerifyFull),
        ];
        let mode = parameters.take_choice("sslmode", &modes)?;
        let [roots, certificate, key] = ["sslrootcert", "sslcert", "sslkey"].map(|name| parameters.take(name));
        let mode = match (mode, roots.as_deref()) {
            (None | Some(VerifyFull), Some("system")) => VerifyFull,
            (_, Some("system")) | (Some(VerifyCa), None) => {
                return Err(refuse(
                    "anyone can get a certificate from a public CA: give `sslrootcert` a file, or use `sslmode=verify-full`",
                ));
            }
            // As in libpq, a CA that is given is checked. Whoever names one does not want plain text either.
            (None | Some(Require), Some(_)) => VerifyCa,
            (mode, _) => mode.unwrap_or(Prefer),
        };
        let identity = match (certificate, key) {
            (Some(certificate), Some(key)) => Some((certificate, key)),
            (None, None) => None,
            _ => return Err(refuse("`sslcert` and `sslkey` must be given together")),
        };
        let attempts: &[SslMode] = match mode {
            Require | VerifyCa | VerifyFull => &[SslMode::Require],
            Allow if cfg!(feature = "tls") => &[SslMode::Disable, SslMode::Require],
            Prefer if cfg!(feature = "tls") => &[SslMode::Prefer, SslMode::Disable],
            _ => &[SslMode::Disable],
        };
        Ok(Self { attempts, make: make(mode, roots.filter(|roots| roots != "system"), identity)? })
    }
}

fn refuse(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Configuration, message)
}

#[cfg(not(feature = "tls"))]
fn make(mode: Mode, _roots: Option<String>, identity: Option<(String, String)>) -> Result<MakeTls> {
    if mode >= Mode::Require || identity.is_some() {
        return Err(refuse("this URL needs TLS; turn on crossql's Cargo feature `tls`"));
    }
    Ok(tokio_postgres::NoTls)
}

#[cfg(feature = "tls")]
use with_rustls::make;

#[cfg(feature = "tls")]
mod with_rustls {
    use std::sync::Arc;

    use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
    use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
    use rustls::crypto::{WebPkiSupportedAlgorithms, ring, verify_tls12_signature, verify_tls13_signature};
    use rustls::pki_types::pem::PemObject;
    use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
    use rustls::server::ParsedCertificate;
    use rustls::{ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme};

    use super::{MakeTls, Mode, Result, refuse};

    pub(super) fn make(mode: Mode, roots: Option<String>, identity: Option<(String, String)>) -> Result<MakeTls> {
        #[allow(deprecated, reason = "ring builds with a C compiler alone")]
        let provider = Arc::new(ring::default_provider());
        let trusted = match roots {
            Some(path) if mode != Mode::Disable => Some(certificates(&path)?),
            None if mode == Mode::VerifyFull => Some(rustls_native_certs::load_native_certs().certs),
            _ => None,
        };
        let verifier = Verifier {
            trusted,
            check_name: mode == Mode::VerifyFull,
            algorithms: provider.signature_verification_algorithms,
        };
        let unusable = |error: rustls::Error| refuse(format!("cannot set up TLS: {error}"));
        let builder =
            ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions().map_err(unusable)?;
        let builder = builder.dangerous().with_custom_certificate_verifier(Arc::new(verifier));
        Ok(MakeTls::new(match identity {
            None => builder.with_no_client_auth(),
            Some((chain, path)) => {
                let key = PrivateKeyDer::from_pem_file(&path)
                    .map_err(|error| refuse(format!("cannot read a key from `{path}`: {error}")))?;
                builder.with_client_auth_cert(certificates(&chain)?, key).map_err(unusable)?
            }
        }))
    }

    fn certificates(path: &str) -> Result<Vec<CertificateDer<'static>>> {
        match CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>) {
            Ok(found) if found.is_empty() => Err(refuse(format!("`{path}` holds no PEM certificate"))),
            other => other.map_err(|error| refuse(format!("cannot read certificates from `{path}`: {error}"))),
        }
    }

    /// Checks as much of the server's certificate as the mode asks for. Signatures are always checked.
    #[derive(Debug)]
    struct Verifier {
        trusted: Option<Vec<CertificateDer<'static>>>,
        check_name: bool,
        algorithms: WebPkiSupportedAlgorithms,
    }

    impl ServerCertVerifier for Verifier {
        fn verify_server_cert(
            &self,
            certificate: &CertificateDer<'_>,
            intermediates: &[CertificateDer<'_>],
            name: &ServerName<'_>,
            _ocsp: &[u8],
            now: UnixTime,
        ) -> Result<ServerCertVerified, rustls::Error> {
            if let Some(trusted) = &self.trusted {
                let (parsed, mut roots) = (ParsedCertificate::try_from(certificate)?, RootCertStore::empty());
                roots.add_parsable_certificates(trusted.iter().cloned());
                match verify_server_cert_signed_by_trust_anchor(
                    &parsed,
                    &roots,
                    intermediates,
                    now,
                    self.algorithms.all,
                ) {
                    // `openssl req -x509` marks a self-signed certificate as a CA. Its dates have been checked by now.
                    Err(error) if trusted.contains(certificate) && error.to_string().contains("CaUsedAsEndEntity") => {}
                    other => other?,
                }
                if self.check_name {
                    verify_server_name(&parsed, name)?;
                }
            }
            Ok(ServerCertVerified::assertion())
        }

        fn verify_tls12_signature(
            &self,
            message: &[u8],
            certificate: &CertificateDer<'_>,
            signed: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, rustls::Error> {
            verify_tls12_signature(message, certificate, signed, &self.algorithms)
        }

        fn verify_tls13_signature(
            &self,
            message: &[u8],
            certificate: &CertificateDer<'_>,
            signed: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, rustls::Error> {
            verify_tls13_signature(message, certificate, signed, &self.algorithms)
        }

        fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
            self.algorithms.supported_schemes()
        }
    }
}

//! Certificates, made afresh for each test.

use rcgen::{BasicConstraints, CertificateParams, DnType, IsCa, Issuer, KeyPair};

/// A certificate and its key, as PEM.
#[derive(Clone)]
pub struct Identity {
    pub certificate: String,
    pub key: String,
}

pub struct Authority {
    pub own: Identity,
    issuer: Issuer<'static, KeyPair>,
}

impl Authority {
    /// One whose own certificate is also valid for `localhost`, as those from `openssl req -x509` can be.
    pub fn new(name: &str) -> Self {
        let (mut subject, key) = (subject(name, &["localhost"]), KeyPair::generate().unwrap());
        subject.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        let own = Identity { certificate: subject.self_signed(&key).unwrap().pem(), key: key.serialize_pem() };
        Self { own, issuer: Issuer::new(subject, key) }
    }

    pub fn issue(&self, subject: &CertificateParams) -> Identity {
        let key = KeyPair::generate().unwrap();
        Identity { certificate: subject.signed_by(&key, &self.issuer).unwrap().pem(), key: key.serialize_pem() }
    }
}

pub fn subject(common_name: &str, hosts: &[&str]) -> CertificateParams {
    let mut subject = CertificateParams::new(hosts.iter().map(ToString::to_string).collect::<Vec<_>>()).unwrap();
    subject.distinguished_name.push(DnType::CommonName, common_name);
    subject.is_ca = IsCa::ExplicitNoCa;
    subject
}

//! The cancel request.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crossql_core::driver::{Canceller, async_trait};
use crossql_core::{Error, ErrorKind, Result};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite};
use tokio::net::TcpStream;
use tokio_postgres::CancelToken;
use tokio_postgres::tls::MakeTlsConnect;

use crate::config::Config;

#[derive(Clone)]
pub(crate) enum Address {
    Tcp(SocketAddr),
    Socket(String),
}

pub(crate) struct Cancel {
    token: CancelToken,
    config: Arc<Config>,
    host: String,
    address: Address,
    /// A BEGIN is on its way with a statement behind it, which would commit itself if the BEGIN were cancelled.
    pub(crate) beginning: AtomicBool,
    /// A cancel ended a commit's wait for its standby. The server then warns, and reports success.
    pub(crate) unreplicated: AtomicBool,
}

impl Cancel {
    pub(crate) fn new(token: CancelToken, config: Arc<Config>, host: &str, address: Address) -> Self {
        let (beginning, unreplicated) = Default::default();
        Self { token, config, host: host.to_owned(), address, beginning, unreplicated }
    }

    /// Fails if what has just been committed would not survive a failover, though it should have.
    pub(crate) fn check_replicated(&self) -> Result<()> {
        let message = "the commit was cancelled while it waited for a standby, and may be on the primary alone";
        match self.unreplicated.swap(false, Ordering::AcqRel) {
            true => Err(Error::new(ErrorKind::CommitUnknown, message)),
            false => Ok(()),
        }
    }

    /// The server closes the socket once it has signalled the session. tokio-postgres does not wait for that, so
    /// we keep a second handle on the socket and do.
    async fn send(&self) -> io::Result<()> {
        match &self.address {
            Address::Tcp(address) => {
                let socket = TcpStream::connect(address).await?.into_std()?;
                self.request(TcpStream::from_std(socket.try_clone()?)?, TcpStream::from_std(socket)?).await
            }
            #[cfg(unix)]
            Address::Socket(path) => {
                use tokio::net::UnixStream;
                let socket = UnixStream::connect(path).await?.into_std()?;
                self.request(UnixStream::from_std(socket.try_clone()?)?, UnixStream::from_std(socket)?).await
            }
            #[cfg(not(unix))]
            Address::Socket(path) => Err(io::Error::other(format!("`{path}` is a Unix socket"))),
        }
    }

    async fn request<S: AsyncRead + AsyncWrite + Unpin + Send + 'static>(
        &self,
        socket: S,
        mut same: S,
    ) -> io::Result<()> {
        #[allow(clippy::clone_on_copy, reason = "it is `Copy` only without TLS")]
        let mut make = self.config.tls.make.clone();
        let tls = MakeTlsConnect::<KeepOpen<S>>::make_tls_connect(&mut make, &self.host).map_err(io::Error::other)?;
        self.token.cancel_query_raw(KeepOpen(socket), tls).await.map_err(io::Error::other)?;
        // A reset is a close too.
        let _ = same.read_to_end(&mut Vec::new()).await;
        Ok(())
    }
}

#[async_trait]
impl Canceller for Cancel {
    async fn cancel_query(&self) -> Result<()> {
        if self.beginning.load(Ordering::Acquire) {
            return Ok(());
        }
        self.send()
            .await
            .map_err(|error| Error::new(ErrorKind::Connection, format!("cannot send a cancel request: {error}")))
    }
}

/// A socket that ignores `shutdown`: PgBouncer drops a request whose sender has closed its half.
struct KeepOpen<S>(S);

mod keep_open {
    use std::io;
    use std::pin::Pin;
    use std::task::{Context, Poll};

    use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

    use super::KeepOpen;

    impl<S: AsyncRead + Unpin> AsyncRead for KeepOpen<S> {
        fn poll_read(mut self: Pin<&mut Self>, cx: &mut Context<'_>, buffer: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
            Pin::new(&mut self.0).poll_read(cx, buffer)
        }
    }

    impl<S: AsyncWrite + Unpin> AsyncWrite for KeepOpen<S> {
        fn poll_write(mut self: Pin<&mut Self>, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
            Pin::new(&mut self.0).poll_write(cx, bytes)
        }

        fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
            Pin::new(&mut self.0).poll_flush(cx)
        }

        fn poll_shutdown(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
            self.poll_flush(cx)
        }
    }
}

//! A loopback proxy that counts round trips. The benchmark uses it too.

use std::io::{self, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::thread;

/// A round trip starts whenever a client sends and the server was the last to speak on that connection, so requests
/// that are sent together count once.
pub struct CountingProxy {
    /// The server's URL, by way of the proxy.
    pub url: String,
    address: SocketAddr,
    trips: Arc<AtomicUsize>,
    stopped: Arc<AtomicBool>,
}

impl CountingProxy {
    /// `url` must give the server as `host:port`.
    pub fn start(url: &str) -> io::Result<Self> {
        let authority = url.split('/').nth(2).unwrap_or_default();
        let server = authority.rsplit('@').next().unwrap_or_default().to_owned();
        let listener = TcpListener::bind("127.0.0.1:0")?;
        let address = listener.local_addr()?;
        let url = url.replacen(&server, &address.to_string(), 1);
        let proxy = Self { url, address, trips: Arc::default(), stopped: Arc::default() };
        let (trips, stopped) = (proxy.trips.clone(), proxy.stopped.clone());
        thread::spawn(move || {
            for client in listener.incoming().take_while(|_| !stopped.load(SeqCst)) {
                // A client that cannot be passed on is closed, and reports that itself.
                let _ = client.and_then(|client| relay(client, TcpStream::connect(&server)?, trips.clone()));
            }
        });
        Ok(proxy)
    }

    /// The round trips since the last call.
    pub fn take(&self) -> usize {
        self.trips.swap(0, SeqCst)
    }
}

impl Drop for CountingProxy {
    fn drop(&mut self) {
        self.stopped.store(true, SeqCst);
        let _ = TcpStream::connect(self.address);
    }
}

fn relay(client: TcpStream, server: TcpStream, trips: Arc<AtomicUsize>) -> io::Result<()> {
    let answered = Arc::new(AtomicBool::new(true));
    let answering = answered.clone();
    pump(&server, &client, move || answering.store(true, SeqCst))?;
    pump(&client, &server, move || {
        trips.fetch_add(answered.swap(false, SeqCst).into(), SeqCst);
    })
}

fn pump(from: &TcpStream, to: &TcpStream, note: impl Fn() + Send + 'static) -> io::Result<()> {
    let (mut from, mut to) = (from.try_clone()?, to.try_clone()?);
    to.set_nodelay(true)?;
    thread::spawn(move || {
        let mut buffer = [0; 1 << 16];
        while let Ok(length @ 1..) = from.read(&mut buffer) {
            note();
            if to.write_all(&buffer[..length]).is_err() {
                break;
            }
        }
        to.shutdown(Shutdown::Both)
    });
    Ok(())
}

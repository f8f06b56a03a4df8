//! A loopback proxy that cuts a connection at a chosen message, or goes silent as a dead network does.

use std::io;
use std::sync::{Arc, Mutex};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::{JoinHandle, JoinSet};

use super::Server;

/// What becomes of the connection that carries the chosen message.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fault {
    /// The server never gets the message.
    CutBefore,
    /// The server acts on the message, and its answer is lost.
    CutAfter,
    /// The same, but the connection stays open.
    SilenceAfter,
}

#[derive(Default)]
struct State {
    trap: Option<(String, Fault)>,
    connections: usize,
    /// Connections with a lower number pass nothing.
    silent_below: usize,
    /// Everything that clients have sent.
    sent: Vec<u8>,
}

pub struct Proxy {
    pub address: String,
    state: Arc<Mutex<State>>,
    task: JoinHandle<()>,
}

impl Proxy {
    pub async fn to(server: &Server) -> Self {
        Self::on("127.0.0.1:0", server).await.unwrap()
    }

    pub async fn on(address: &str, server: &Server) -> io::Result<Self> {
        let listener = TcpListener::bind(address).await?;
        let (address, state) = (listener.local_addr()?.to_string(), Arc::<Mutex<State>>::default());
        let (upstream, shared) = (server.address(), state.clone());
        let task = tokio::spawn(async move {
            let mut relays = JoinSet::new();
            while let Ok((client, _)) = listener.accept().await {
                let mut state = shared.lock().unwrap();
                relays.spawn(relay(client, upstream.clone(), state.connections, shared.clone()));
                state.connections += 1;
            }
        });
        Ok(Self { address, state, task })
    }

    /// Sets a fault for the next message from a client that holds this text.
    pub fn trap(&self, text: &str, fault: Fault) {
        self.state.lock().unwrap().trap = Some((text.to_owned(), fault));
    }

    /// Silences the connections that are open. New ones work.
    pub fn silence_open(&self) {
        let mut state = self.state.lock().unwrap();
        state.silent_below = state.connections;
    }

    pub fn silence_all(&self) {
        self.state.lock().unwrap().silent_below = usize::MAX;
    }

    /// How often clients have sent this text.
    pub fn count(&self, text: &str) -> usize {
        occurrences(&self.state.lock().unwrap().sent, text)
    }

    pub fn bytes_sent(&self) -> usize {
        self.state.lock().unwrap().sent.len()
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        self.task.abort();
    }
}

fn occurrences(bytes: &[u8], text: &str) -> usize {
    bytes.windows(text.len()).filter(|window| *window == text.as_bytes()).count()
}

async fn relay(mut client: TcpStream, upstream: String, number: usize, state: Arc<Mutex<State>>) -> io::Result<()> {
    let mut server = TcpStream::connect(upstream).await?;
    client.set_nodelay(true).and(server.set_nodelay(true))?;
    let (mut request, mut answer, mut fault) = (vec![0; 65_536], vec![0; 65_536], None);
    let is_silent = || number < state.lock().unwrap().silent_below;
    loop {
        tokio::select! {
            read = client.read(&mut request) => {
                let bytes = &request[..read?];
                {
                    let mut state = state.lock().unwrap();
                    state.sent.extend(bytes);
                    fault = fault.or_else(|| Some(state.trap.take_if(|(text, _)| occurrences(bytes, text) > 0)?.1));
                }
                if bytes.is_empty() || fault == Some(Fault::CutBefore) {
                    return Ok(());
                }
                if !is_silent() {
                    server.write_all(bytes).await?;
                }
            }
            read = server.read(&mut answer), if !is_silent() => {
                let bytes = &answer[..read?];
                if bytes.is_empty() || fault == Some(Fault::CutAfter) {
                    return Ok(());
                }
                if fault.is_none() && !is_silent() {
                    client.write_all(bytes).await?;
                }
            }
        }
    }
}

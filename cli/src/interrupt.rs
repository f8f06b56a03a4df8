//! Ctrl-C and its kin. The first lets the command stop its statement and clean up; the second ends it at once.

use std::future::pending;

use tokio::sync::oneshot;

/// What shells report for a program that Ctrl-C ended.
pub const STATUS: u8 = 130;

/// Starts listening now, and completes at the first signal.
pub fn signal() -> impl Future<Output = ()> + Send + 'static {
    let (sender, receiver) = oneshot::channel();
    // If the handlers cannot be set, a signal ends the program as it would any other.
    if let Ok(mut signals) = Signals::listen() {
        tokio::spawn(async move {
            signals.next().await;
            let _ = sender.send(());
            signals.next().await;
            std::process::exit(STATUS.into());
        });
    }
    async {
        if receiver.await.is_err() {
            pending().await
        }
    }
}

#[cfg(unix)]
struct Signals([tokio::signal::unix::Signal; 2]);

#[cfg(unix)]
impl Signals {
    /// A hang-up is left alone, so that `nohup` keeps working.
    fn listen() -> std::io::Result<Self> {
        use tokio::signal::unix::{SignalKind, signal};
        Ok(Self([signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?]))
    }

    async fn next(&mut self) {
        let [interrupt, terminate] = &mut self.0;
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    }
}

#[cfg(windows)]
struct Signals(tokio::signal::windows::CtrlC);

#[cfg(windows)]
impl Signals {
    fn listen() -> std::io::Result<Self> {
        tokio::signal::windows::ctrl_c().map(Self)
    }

    async fn next(&mut self) {
        self.0.recv().await;
    }
}

//! What all of this process's connections to one database share.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError, Weak};

use tokio::sync::RwLock;

use crate::notify::Hub;

#[derive(Default)]
pub(crate) struct Store {
    /// The file, or `None` in memory.
    pub(crate) path: Option<PathBuf>,
    /// Writers queue here in order. SQLite's own lock is polled, and so would let one starve.
    pub(crate) gate: Arc<RwLock<()>>,
    pub(crate) hub: Hub,
    /// The advisory locks held on an in-memory database.
    pub(crate) locks: Mutex<HashSet<String>>,
}

impl Store {
    /// The store of a file that exists.
    pub(crate) fn of_file(path: &Path) -> Arc<Self> {
        static OPEN: LazyLock<Mutex<HashMap<PathBuf, Weak<Store>>>> = LazyLock::new(Mutex::default);
        let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let mut open = locked(&OPEN);
        open.retain(|_, store| store.strong_count() > 0);
        open.get(&path).and_then(Weak::upgrade).unwrap_or_else(|| {
            let store = Arc::new(Self { path: Some(path.clone()), ..Self::default() });
            open.insert(path, Arc::downgrade(&store));
            store
        })
    }
}

pub(crate) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

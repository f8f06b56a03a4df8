//! Advisory locks: the operating system's locks on empty files beside the database.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crossql_core::{Error, ErrorKind, Result};

use crate::store::{Store, locked};

pub(crate) struct Held {
    name: String,
    store: Arc<Store>,
    _file: Option<File>,
}

impl Held {
    pub(crate) fn try_take(store: &Arc<Store>, name: &str) -> Result<Option<Self>> {
        let file = match &store.path {
            None if locked(&store.locks).insert(name.to_owned()) => None,
            None => return Ok(None),
            Some(database) => match lock_file(database, name) {
                Ok(file) => Some(file),
                Err(TryLockError::WouldBlock) => return Ok(None),
                Err(TryLockError::Error(error)) => {
                    let message = format!("cannot lock a file in `{}`: {error}", folder(database).display());
                    return Err(Error::new(ErrorKind::Other, message).with_source(error));
                }
            },
        };
        Ok(Some(Self { name: name.to_owned(), store: store.clone(), _file: file }))
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        locked(&self.store.locks).remove(&self.name);
    }
}

fn folder(database: &Path) -> PathBuf {
    let mut folder = database.as_os_str().to_owned();
    folder.push("-locks");
    folder.into()
}

/// The file is named by the FNV-1a hash of the lock's name, which every release must compute alike.
/// It is never removed: someone else may have it open.
fn lock_file(database: &Path, name: &str) -> Result<File, TryLockError> {
    let hash = name
        .bytes()
        .fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
    let open = || -> io::Result<File> {
        fs::create_dir_all(folder(database))?;
        File::options().create(true).append(true).open(folder(database).join(format!("{hash:016x}")))
    };
    let file = open().map_err(TryLockError::Error)?;
    file.try_lock()?;
    Ok(file)
}

//! Drains an adapter's standard error, so that a chatty one never blocks, and keeps the end of it.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Write};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;

use crate::sul::excerpt;

/// Enough for the end of a stack trace.
const KEPT_BYTES: usize = 8 << 10;
const SHOWN_LINES: usize = 10;

pub struct Log {
    end: Arc<Mutex<VecDeque<u8>>>,
    reader: JoinHandle<()>,
}

impl Log {
    pub fn drain(mut stream: impl Read + Send + 'static, copy: Option<Arc<File>>) -> Self {
        let end = Arc::<Mutex<_>>::default();
        let mut sink = Sink { end: Arc::clone(&end), copy };
        let reader = std::thread::spawn(move || _ = io::copy(&mut stream, &mut sink));
        Log { end, reader }
    }

    pub fn is_complete(&self) -> bool {
        self.reader.is_finished()
    }

    pub fn last_lines(&self) -> Vec<String> {
        let mut end = self.end.lock().unwrap_or_else(PoisonError::into_inner);
        let lines = end.make_contiguous().split(|byte| *byte == b'\n').map(excerpt);
        let lines: Vec<String> = lines.filter(|line| !line.is_empty()).collect();
        lines[lines.len().saturating_sub(SHOWN_LINES)..].to_vec()
    }
}

struct Sink {
    end: Arc<Mutex<VecDeque<u8>>>,
    copy: Option<Arc<File>>,
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // A full disk is no reason to stop draining.
        self.copy.take_if(|file| file.write_all(bytes).is_err());
        let mut end = self.end.lock().unwrap_or_else(PoisonError::into_inner);
        end.extend(bytes);
        let surplus = end.len().saturating_sub(KEPT_BYTES);
        end.drain(..surplus);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

//! The files of one program. They lie end to end in one range of offsets, so that a span also tells its file.

use std::sync::Arc;

use pixelbend_ir::limits::SOURCE;
use pixelbend_ir::{Diagnostic, Span};
use rustc_hash::FxHashMap;

/// Serves `#include`: from a path and the name of the including file to a file's name and bytes, or else the reason.
pub type Include = Box<dyn FnMut(&str, &str) -> Result<(String, Vec<u8>), String> + Send>;

/// Each included file counts for at least so many bytes, since fetching it is work.
const LEAST_BYTES: usize = 1024;

/// One file, decoded.
#[derive(Clone, Debug)]
pub struct File {
    /// What diagnostics call it.
    pub name: String,
    /// Its text.
    pub text: Arc<str>,
    /// The offset of its first byte.
    pub start: u32,
}

/// The main file and all that it has brought in. A clone knows the same files, and can fetch no further one.
#[derive(Default)]
pub struct Sources {
    files: Vec<File>,
    /// What each path has led to, by the start of the including file.
    resolved: FxHashMap<(u32, String), usize>,
    bytes: usize,
    include: Option<Include>,
}

impl Clone for Sources {
    fn clone(&self) -> Self {
        Self { files: self.files.clone(), resolved: self.resolved.clone(), bytes: self.bytes, include: None }
    }
}

impl std::fmt::Debug for Sources {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.files.fmt(f)
    }
}

impl Sources {
    /// Begins with the main file.
    pub fn new(name: &str, text: &str, include: Option<Include>) -> Self {
        let mut sources = Self { include, ..Self::default() };
        sources.add(name, text);
        sources
    }

    /// Adds a file that no `#include` names.
    pub fn add(&mut self, name: &str, text: &str) -> File {
        let start = self.files.last().map_or(0, |last| last.start + last.text.len() as u32 + 1);
        self.bytes += text.len();
        self.files.push(File { name: name.into(), text: text.into(), start });
        self.files[self.files.len() - 1].clone()
    }

    /// The file that an offset lies in.
    pub fn file_at(&self, offset: u32) -> &File {
        &self.files[self.files.partition_point(|file| file.start <= offset) - 1]
    }

    /// The bytes of all files.
    pub fn size(&self) -> usize {
        self.bytes
    }

    /// The file that the `#include` at `span` names.
    pub(crate) fn include(&mut self, path: &str, span: Span) -> Result<File, Diagnostic> {
        let File { name: from, start, .. } = self.file_at(span.start).clone();
        if let Some(&index) = self.resolved.get(&(start, path.into())) {
            return Ok(self.files[index].clone());
        }
        let Some(include) = &mut self.include else {
            let help = "use `loadKernel`, or give `compileKernel` an `include` function";
            return Err(
                Diagnostic::error(span, format!("cannot include `{path}`: no file may be read here")).help(help)
            );
        };
        let (name, bytes) =
            include(path, &from).map_err(|why| Diagnostic::error(span, format!("cannot include `{path}`: {why}")))?;
        let known = self.files.iter().position(|file| file.name == name);
        self.bytes += LEAST_BYTES;
        if self.bytes + if known.is_some() { 0 } else { bytes.len() } > SOURCE.most {
            return Err(Diagnostic::over(SOURCE, span));
        }
        self.resolved.insert((start, path.into()), known.unwrap_or(self.files.len()));
        Ok(match known {
            Some(index) => self.files[index].clone(),
            None => self.add(&name, &crate::decode(&bytes)),
        })
    }
}

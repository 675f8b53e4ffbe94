//! Finds the Pixel Bender bytecode inside a Flash movie (.swf) or library (.swc), and inside those that it embeds.

mod tags;
mod unpack;

use std::borrow::Cow;
use std::io::Cursor;
use std::rc::Rc;

use rustc_hash::FxHashSet;
use unpack::{Budget, MOST_DEPTH};
pub use unpack::{Error, MOST_BYTES};

/// Longer names are cut to this.
const NAME_BYTES: usize = 512;

/// One .pbj file.
#[derive(Debug)]
pub struct Shader {
    /// The class that the movie calls it by. It may be any text.
    pub name: String,
    /// The file.
    pub bytes: Rc<[u8]>,
}

/// What a file holds.
#[derive(Debug, Default)]
pub struct Extracted {
    /// Each once, in the order in which they come.
    pub shaders: Vec<Shader>,
    /// One for each embedded movie that could not be read.
    pub warnings: Vec<String>,
}

struct Search {
    budget: Budget,
    seen: FxHashSet<Rc<[u8]>>,
    found: Extracted,
}

/// Reads a movie or a library.
pub fn extract(bytes: &[u8]) -> Result<Extracted, Error> {
    let mut search = Search { budget: Budget(MOST_BYTES), seen: FxHashSet::default(), found: Extracted::default() };
    if bytes.len() > MOST_BYTES {
        return Err(Error::TooLarge);
    }
    search.file(bytes, 0).map(|()| search.found)
}

/// Bytecode begins with its version, which is 1, or else with the length of its name.
fn is_bytecode(bytes: &[u8]) -> bool {
    matches!(bytes, [0xa5, _, 0, 0, 0, 0xa0..=0xa4, ..] | [0xa4, 1..=255, 0, b' '..=b'~', ..])
}

impl Search {
    fn file(&mut self, bytes: &[u8], depth: usize) -> Result<(), Error> {
        match *bytes {
            [b'F' | b'C' | b'Z', b'W', b'S', ..] | [b'P', b'K', 3, 4, ..] if depth > MOST_DEPTH => Err(Error::TooDeep),
            [kind @ (b'F' | b'C' | b'Z'), b'W', b'S', _, a, b, c, d, ref rest @ ..] => {
                self.movie(kind, (u32::from_le_bytes([a, b, c, d]) as usize).saturating_sub(8), rest, depth)
            }
            [b'F' | b'C' | b'Z', b'W', b'S', ..] => Err(Error::Damaged("it ends within its header".into())),
            [b'P', b'K', 3, 4, ..] => self.library(bytes, depth),
            _ => Err(Error::Foreign),
        }
    }

    fn movie(&mut self, kind: u8, len: usize, packed: &[u8], depth: usize) -> Result<(), Error> {
        let owned = |(bytes, fault)| (Cow::Owned(bytes), fault);
        let (body, fault) = match kind {
            b'F' => (Cow::Borrowed(packed), None),
            b'C' => owned(self.budget.drain(flate2::bufread::ZlibDecoder::new(packed))?),
            _ => owned(self.budget.lzma(packed, len)?),
        };
        let Some(contents) = tags::read(&body).filter(|contents| contents.has_end || body.len() >= len) else {
            let cause = fault.map_or(String::new(), |fault| format!(" ({fault})"));
            return Err(Error::Damaged(format!("it breaks off after {} of {} bytes{cause}", body.len() + 8, len + 8)));
        };
        contents.files.into_iter().try_for_each(|(id, bytes)| {
            let name = contents.names.get(&id).map(|name| &name[..name.len().min(NAME_BYTES)]);
            self.embedded(
                || name.map_or(format!("shader-{id}"), |name| String::from_utf8_lossy(name).into()),
                bytes,
                depth,
            )
        })
    }

    fn library(&mut self, bytes: &[u8], depth: usize) -> Result<(), Error> {
        let damaged = |fault: &dyn std::error::Error| Error::Damaged(format!("its archive cannot be read ({fault})"));
        let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(|fault| damaged(&fault))?;
        let mut has_movie = false;
        for index in 0..archive.len() {
            let name = archive.name_for_index(index).and_then(|name| Some(name.ok()?.into_owned())).unwrap_or_default();
            let is_movie = name.to_lowercase().ends_with(".swf");
            if !is_movie && !name.to_lowercase().ends_with(".pbj") {
                continue;
            }
            has_movie |= is_movie;
            match self.budget.drain(archive.by_index(index).map_err(|fault| damaged(&fault))?)? {
                (_, Some(fault)) => return Err(damaged(&fault)),
                (bytes, _) if name == "library.swf" => self.file(&bytes, depth + 1)?,
                (bytes, _) => self.embedded(|| name[..name.len() - 4].into(), &bytes, depth)?,
            }
        }
        if has_movie { Ok(()) } else { Err(Error::Foreign) }
    }

    fn embedded(&mut self, name: impl FnOnce() -> String, bytes: &[u8], depth: usize) -> Result<(), Error> {
        // Every find costs some memory beside its bytes.
        const ENTRY_BYTES: usize = 4 * NAME_BYTES;
        if is_bytecode(bytes) && !self.seen.contains(bytes) {
            self.budget.spend(ENTRY_BYTES)?;
            let bytes = Rc::<[u8]>::from(bytes);
            self.seen.insert(bytes.clone());
            self.found.shaders.push(Shader { name: name(), bytes });
            return Ok(());
        }
        match self.file(bytes, depth + 1) {
            Err(Error::Foreign) => Ok(()),
            Err(error @ Error::Damaged(_)) => {
                self.found.warnings.push(format!("The embedded file {:?} was skipped, since {error}", name()));
                self.budget.spend(ENTRY_BYTES)
            }
            outcome => outcome,
        }
    }
}

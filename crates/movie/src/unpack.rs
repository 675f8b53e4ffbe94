//! Undoes the compression of movies and libraries, within a budget.

use std::io::Read;

/// The most bytes that one file may unpack to, with all that is nested in it.
pub const MOST_BYTES: usize = 128 << 20;
/// The most movies within each other.
pub const MOST_DEPTH: usize = 8;
/// What starting a decoder counts as, so that countless tiny movies use up the budget too.
const DECODER_BYTES: usize = 16 << 10;

/// Why a file cannot be read.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// It is something else.
    #[error("this is neither a Flash movie (.swf) nor a Flash library (.swc)")]
    Foreign,
    /// It ends early, or breaks its format.
    #[error("the movie is damaged: {0}")]
    Damaged(String),
    /// It unpacks to too much.
    #[error("the movie unpacks to more than {MOST_BYTES} bytes (the `movie` limit)")]
    TooLarge,
    /// Its movies nest too deeply.
    #[error("the movie holds movies more than {MOST_DEPTH} deep (the `movie` limit)")]
    TooDeep,
}

/// The bytes that may still be unpacked.
pub struct Budget(pub usize);

impl Budget {
    pub fn spend(&mut self, bytes: usize) -> Result<(), Error> {
        self.0 = self.0.checked_sub(bytes).ok_or(Error::TooLarge)?;
        Ok(())
    }

    /// All that a decoder gives, and the fault that stopped it if there was one. Real movies often end badly after
    /// their last tag, so that is for the caller to judge.
    pub fn drain(&mut self, decoder: impl Read) -> Result<(Vec<u8>, Option<std::io::Error>), Error> {
        self.spend(DECODER_BYTES)?;
        let mut bytes = Vec::new();
        let fault = decoder.take(self.0 as u64 + 1).read_to_end(&mut bytes).err();
        self.spend(bytes.len()).map(|()| (bytes, fault))
    }

    /// What follows the eight bytes of a `ZWS` header: a length, five bytes of LZMA's settings, and its stream.
    pub fn lzma(&mut self, packed: &[u8], len: usize) -> Result<(Vec<u8>, Option<std::io::Error>), Error> {
        let &[_, _, _, _, properties, a, b, c, d, ref stream @ ..] = packed else {
            return Err(Error::Damaged("it ends within its header".into()));
        };
        if len > self.0 {
            return Err(Error::TooLarge);
        }
        let dictionary = u32::from_le_bytes([a, b, c, d]).min(len as u32);
        let decoder = lzma_rust2::LzmaReader::new_with_props(stream, len as u64, properties, dictionary, None);
        let (bytes, fault) = self.drain(decoder.map_err(|fault| Error::Damaged(fault.to_string()))?)?;
        // Its dictionary was taken whole, however little came out.
        self.spend((dictionary as usize).saturating_sub(bytes.len())).map(|()| (bytes, fault))
    }
}

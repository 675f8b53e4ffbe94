//! The tags of an unpacked movie that embed files and name them.

use rustc_hash::FxHashMap;

const END: u16 = 0;
const EXPORT_ASSETS: u16 = 56;
const SYMBOL_CLASS: u16 = 76;
const DEFINE_BINARY_DATA: u16 = 87;
/// In place of a tag's length, this says that four bytes of length follow.
const LONG: u16 = 0x3f;

/// What a movie embeds.
#[derive(Default)]
pub struct Contents<'a> {
    /// Each with its id.
    pub files: Vec<(u16, &'a [u8])>,
    pub names: FxHashMap<u16, &'a [u8]>,
    /// Whether the tag that ends a movie was there.
    pub has_end: bool,
}

fn word(bytes: &mut &[u8]) -> Option<u16> {
    Some(u16::from_le_bytes(bytes.split_off(..2)?.try_into().ok()?))
}

/// Gives nothing if the body ends within a tag.
pub fn read(mut body: &[u8]) -> Option<Contents<'_>> {
    // The frame is five bits that give a width, and four numbers of that width. The rate and the count follow.
    let frame_bits = 5 + 4 * usize::from(body.first()? >> 3);
    body.split_off(..frame_bits.div_ceil(8) + 4)?;
    let mut contents = Contents::default();
    while !body.is_empty() && !contents.has_end {
        let header = word(&mut body)?;
        let len = match header & LONG {
            LONG => usize::from(word(&mut body)?) | usize::from(word(&mut body)?) << 16,
            short => short.into(),
        };
        let mut tag = body.split_off(..len)?;
        match header >> 6 {
            END => contents.has_end = true,
            // Obfuscators plant malformed tags, which Flash passes over.
            DEFINE_BINARY_DATA => contents.files.extend(word(&mut tag).zip(tag.get(4..))),
            SYMBOL_CLASS | EXPORT_ASSETS => {
                let count = word(&mut tag).unwrap_or(0);
                contents.names.extend((0..count).map_while(|_| {
                    let id = word(&mut tag)?;
                    let name = tag.split_off(..=tag.iter().position(|&byte| byte == 0)?)?;
                    Some((id, &name[..name.len() - 1]))
                }));
            }
            _ => {}
        }
    }
    Some(contents)
}
